/* A unit with a port of each type, for FMI 2.0 and 3.0. Its input `mood` makes a step go wrong in several ways. */

#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { RATE, TOTAL, TWICE, GAIN, INNER };
enum { WELL, FAILS, CRASHES, WAITS, WARNS };
static double reals[5] = {0, 0, 0, 1, 7};
static int integers[2]; /* mood, and the count of steps */
static int flag;
static char text[1024];

static void get_reals(const unsigned *references, size_t count, double *values) {
    reals[TWICE] = 2 * reals[RATE];
    for (size_t i = 0; i < count; i++) values[i] = reals[references[i]];
}
static void advance(double step) {
    reals[TOTAL] += reals[GAIN] * reals[RATE] * step;
    integers[1]++;
}

#define EACH for (size_t i = 0; i < count; i++)
#define ACCESSOR(name, type, body) \
    int name(void *unit, const unsigned *references, size_t count, type *values) { body; return 0; }

typedef void (*Logger)(void *, const char *, int, const char *, const char *, ...);
static Logger logger;

void *fmi2Instantiate(const char *name, int kind, const char *guid, const char *resources, Logger *callbacks) {
    logger = callbacks[0];
    return reals;
}
int fmi2DoStep(void *unit, double now, double step) {
    if (integers[0] == FAILS) { logger(0, "probe", 3, "error", "no solution at %g", now); return 3; }
    if (integers[0] == CRASHES) raise(SIGKILL);
    while (integers[0] == WAITS && access(text, F_OK)) usleep(1000); /* for the file that `label` names */
    if (integers[0] == WARNS) { logger(0, "probe", 1, "warning", "stiff"); puts("noise"); fflush(stdout); }
    advance(step);
    return 0;
}
/* Like some real units, it refuses to tell an input, and refuses some start values for an output. */
ACCESSOR(fmi2GetReal, double, EACH if (references[i] == RATE) return 3; get_reals(references, count, values))
ACCESSOR(fmi2SetReal, double, if (references[0] == TOTAL && values[0] < 0) return 3; reals[references[0]] = values[0])
ACCESSOR(fmi2GetInteger, int, EACH values[i] = integers[references[i] - 10])
ACCESSOR(fmi2SetInteger, int, EACH integers[references[i] - 10] = values[i])
ACCESSOR(fmi2GetBoolean, int, EACH values[i] = flag)
ACCESSOR(fmi2SetBoolean, int, flag = values[0])
ACCESSOR(fmi2GetString, const char *, EACH values[i] = text)
ACCESSOR(fmi2SetString, const char *, strncpy(text, values[0], sizeof text - 1))

void *fmi3InstantiateCoSimulation(void) { return reals; }
int fmi3DoStep(void *unit, double now, double step) { advance(step); return 0; }
ACCESSOR(fmi3GetFloat64, double, get_reals(references, count, values))
ACCESSOR(fmi3SetFloat64, double, EACH reals[references[i]] = values[i])
ACCESSOR(fmi3GetInt32, int, EACH values[i] = integers[references[i] - 10])
ACCESSOR(fmi3SetInt32, int, EACH integers[references[i] - 10] = values[i])
ACCESSOR(fmi3GetBoolean, char, EACH values[i] = flag)
ACCESSOR(fmi3SetBoolean, char, flag = values[0])
ACCESSOR(fmi3GetString, const char *, EACH values[i] = text)
ACCESSOR(fmi3SetString, const char *, strncpy(text, values[0], sizeof text - 1))
