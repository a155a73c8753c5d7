/* Reads states, and prints the status and the first input of a new controller for each. The header may
 * take them as any type; if it has scales, they are applied. */
#include "controller.h"

#include <stdio.h>

#ifndef CTL_SCALES
#define CTL_SCALES {1, 1, 1}
#endif

int main(void)
{
    const double scales[] = CTL_SCALES, noises[] = CTL_NOISES;
    double value, u[CTL_INPUTS];
    SCALAR x[CTL_STATES];
    ctl_t c;
    int i, status;
    for (i = 0; i < CTL_STATES; i++) printf("%.17g\n", noises[i]);
    for (;;) {
        for (i = 0; i < CTL_STATES; i++) {
            if (scanf("%lf", &value) != 1) return 0;
            x[i] = (SCALAR)(value * scales[i]);
        }
        u[0] = 99;
        ctl_init(&c);
        status = ctl_step(&c, x, NULL, u);
        printf("%d %.17g\n", status, u[0]);
    }
}
