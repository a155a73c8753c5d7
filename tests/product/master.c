/* An FMI 2.0 master for the FMU of a controller that flips a Boolean at each sample.
 *
 * Arguments: how it keeps time, the start time, the steps in a period, and the periods to run.
 * It fails unless the output flips in the first step of each period, and in no other. */
#include "flip_fmu.c"

#include <stdio.h>

static fmi2Component started(double start, int has_stop, double stop)
{
    static const fmi2CallbackFunctions callbacks = {0};
    fmi2Component c = flip_fmi2Instantiate("master", fmi2CoSimulation, GUID, "", &callbacks, 0, 0);
    flip_fmi2SetupExperiment(c, 0, 0, start, has_stop, stop);
    flip_fmi2EnterInitializationMode(c);
    flip_fmi2ExitInitializationMode(c);
    return c;
}

/* Feeds the output back, so that it flips whenever the controller samples. */
static int step(fmi2Component c, double time, double size, double *bit)
{
    const fmi2ValueReference input = 0, output = 1;
    flip_fmi2SetReal(c, &input, 1, bit);
    return flip_fmi2DoStep(c, time, size, 1) == fmi2OK && flip_fmi2GetReal(c, &output, 1, bit) == fmi2OK;
}

#define CHECK(condition) if (!(condition)) return printf("line %d, step %ld\n", __LINE__, k), 1

int main(int count, char **arguments)
{
    const char *style = arguments[1];
    const double start = atof(arguments[2]);
    const long parts = atol(arguments[3]), steps = parts * atol(arguments[4]);
    const double h = CTL_PERIOD / (double)parts;
    fmi2Component c = started(start, 0, 0);
    fmi2FMUstate saved = NULL;
    double time = start, bit = 0, reached;
    long k;
    (void)count;
    for (k = 0; k < steps; k++) {
        int adds = strstr(style, "add") || (strstr(style, "resync") && (k + 1) % (1000 * parts) != 0);
        double before = bit, next = adds ? time + h : start + (double)(k + 1) * h;
        CHECK(step(c, time, strstr(style, "subtract") ? next - time : h, &bit));
        CHECK((bit != before) == (k % parts == 0));
        time = next;
    }

    /* A refused step changes nothing, so all of these start at the same sample. */
    CHECK(!step(c, time, 1.001 * CTL_PERIOD, &bit));
    CHECK(!step(c, time, 2 * CTL_PERIOD, &bit));
    CHECK(!step(c, time, 0, &bit));
    CHECK(!step(c, time, -h, &bit));
    CHECK(!step(c, time, atof("nan"), &bit));
    CHECK(!step(c, time, atof("inf"), &bit));
    CHECK(!step(c, atof("inf"), h, &bit));
    CHECK(!step(c, time + CTL_PERIOD, h, &bit));
    CHECK(!step(c, time - CTL_PERIOD, h, &bit));
    CHECK(flip_fmi2GetFMUstate(c, &saved) == fmi2OK);
    CHECK(step(c, time, 0.7 * CTL_PERIOD, &bit));
    CHECK(!step(c, time + 0.7 * CTL_PERIOD, 0.7 * CTL_PERIOD, &bit));
    CHECK(step(c, time + 0.7 * CTL_PERIOD, 0.3 * CTL_PERIOD, &bit));
    CHECK(flip_fmi2SetFMUstate(c, saved) == fmi2OK && step(c, time, CTL_PERIOD, &bit));
    CHECK(flip_fmi2GetRealStatus(c, fmi2LastSuccessfulTime, &reached) == fmi2OK && reached == time + CTL_PERIOD);
    CHECK(flip_fmi2FreeFMUstate(c, &saved) == fmi2OK && flip_fmi2FreeFMUstate(c, NULL) == fmi2OK);
    flip_fmi2FreeInstance(c);

    c = started(start, 1, start + CTL_PERIOD);
    CHECK(step(c, start, CTL_PERIOD, &bit) && !step(c, start + CTL_PERIOD, CTL_PERIOD, &bit));
    flip_fmi2FreeInstance(c);
    return 0;
}
