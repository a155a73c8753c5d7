/* Drives the unicycle with the exported header. Reads starts, and prints a line for each sample:
 * the status, the state and the input. */
#include "controller.h"

#include <math.h>
#include <stdio.h>

static void hold(double *x, const double *u)
{
    /* Simpson's rule: the heading is linear in time. */
    const int steps = 64;
    double h = CTL_PERIOD / steps, dx = 0, dy = 0;
    int k;
    for (k = 0; k <= steps; k++) {
        double weight = (k == 0 || k == steps ? 1 : k % 2 ? 4 : 2) * h / 3, theta = x[2] + u[1] * h * k;
        dx += weight * u[0] * cos(theta);
        dy += weight * u[0] * sin(theta);
    }
    x[0] += dx;
    x[1] += dy;
    x[2] += u[1] * CTL_PERIOD;
}

int main(void)
{
    double x[CTL_STATES];
    while (scanf("%lf %lf %lf", &x[0], &x[1], &x[2]) == 3) {
        double u[CTL_INPUTS] = {0, 0};
        int status = CTL_OK, k;
        ctl_t c;
        ctl_init(&c);
        for (k = 0; k < 1000 && status == CTL_OK; k++) {
            status = ctl_step(&c, x, NULL, u);
            printf("%d %.17g %.17g %.17g %.17g %.17g\n", status, x[0], x[1], x[2], u[0], u[1]);
            hold(x, u);
        }
    }
    return 0;
}
