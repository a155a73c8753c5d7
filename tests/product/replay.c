/* Feeds samples to a header named `other`. A sample is 1 to start afresh or 0 to go on, the state,
 * and the signals. Prints the status and the input, which is 99 where the header left it alone. */
#include "controller.h"
#include "other.h"

#include <stdio.h>
#include <string.h>

int main(void)
{
    double x[OTHER_STATES], u[OTHER_INPUTS + 1], number;
    uint8_t env[OTHER_ENVS + 1];
    other_t c, before;
    int i, status;
    other_init(&c);
    while (scanf("%lf", &number) == 1) {
        if (number == 1) other_init(&c);
        for (i = 0; i < OTHER_STATES; i++)
            if (scanf("%lf", &x[i]) != 1) return 1;
        for (i = 0; i < OTHER_ENVS; i++) {
            if (scanf("%lf", &number) != 1) return 1;
            env[i] = (uint8_t)(number * 200);
        }
        for (i = 0; i < OTHER_INPUTS; i++) u[i] = 99;
        before = c;
        status = other_step(&c, x, env, u);
        if (status == OTHER_OUTSIDE && memcmp(&before, &c, sizeof c) != 0) return 2;
        printf("%d", status);
        for (i = 0; i < OTHER_INPUTS; i++) printf(" %.17g", u[i]);
        printf("\n");
    }
    return 0;
}
