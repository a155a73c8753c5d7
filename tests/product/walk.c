/* Calls the header `a.h` of a template's instance or, with PLAN defined, of a clockless plan.
 *
 * A line of input is whether to start afresh, the time elapsed, the event, the state and the clocks.
 * A line of output is the status, the action and the wait.
 */
#include "a.h"
#include <stdio.h>

int main(void)
{
    ctl_t c;
    double elapsed;
    int is_fresh, event, at, value;
    ctl_init(&c);
    while (scanf("%d %lf %d", &is_fresh, &elapsed, &event) == 3) {
        int status, action = CTL_NONE;
        double wait = 0;
        if (is_fresh) ctl_init(&c);
#ifdef PLAN
        uint8_t features[CTL_FEATURES];
        for (at = 0; at < CTL_FEATURES && scanf("%d", &value) == 1; at++) features[at] = (uint8_t)value;
        status = ctl_step(&c, features, &action);
#else
        int32_t state[CTL_STATES + 1];
        double clocks[CTL_CLOCKS + 1];
        for (at = 0; at < CTL_STATES && scanf("%d", &value) == 1; at++) state[at] = value;
        for (at = 0; at < CTL_CLOCKS && scanf("%lf", &clocks[at]) == 1; at++) continue;
        status = ctl_step(&c, elapsed, event, state, clocks, &action, &wait);
#endif
        printf("%d %d %.17g\n", status, action, wait);
    }
    return 0;
}
