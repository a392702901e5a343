/* A water tank with a drain, as an FMI 2.0 unit for co-simulation. */

#include "fmi2FunctionTypes.h"

enum { INFLOW, LEVEL, DRAIN, COUNT }; /* the value references of modelDescription.xml */
static double reals[COUNT] = {0, 0, 0.25};

fmi2Status fmi2DoStep(fmi2Component unit, double now, double step, fmi2Boolean is_final) {
    reals[LEVEL] += (reals[INFLOW] - reals[DRAIN]) * step;
    if (reals[LEVEL] < 0) reals[LEVEL] = 0;
    return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component unit, const fmi2ValueReference references[], size_t count, double values[]) {
    for (size_t i = 0; i < count; i++) {
        if (references[i] >= COUNT) return fmi2Error;
        values[i] = reals[references[i]];
    }
    return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component unit, const fmi2ValueReference references[], size_t count, const double values[]) {
    for (size_t i = 0; i < count; i++) {
        if (references[i] >= COUNT) return fmi2Error;
        reals[references[i]] = values[i];
    }
    return fmi2OK;
}

fmi2Component fmi2Instantiate(void) { return reals; }
void fmi2FreeInstance(void) {}
const char *fmi2GetVersion(void) { return "2.0"; }
const char *fmi2GetTypesPlatform(void) { return "default"; }

/* The standard demands the functions below too. They ignore their arguments. */
#define ACCEPT(name) fmi2Status fmi2##name(void) { return fmi2OK; }
#define REFUSE(name) fmi2Status fmi2##name(void) { return fmi2Error; }

ACCEPT(SetupExperiment) ACCEPT(EnterInitializationMode) ACCEPT(ExitInitializationMode) ACCEPT(Terminate)
ACCEPT(SetDebugLogging)
REFUSE(GetInteger) REFUSE(SetInteger) REFUSE(GetBoolean) REFUSE(SetBoolean) REFUSE(GetString) REFUSE(SetString)
REFUSE(Reset) REFUSE(CancelStep) REFUSE(GetFMUstate) REFUSE(SetFMUstate) REFUSE(FreeFMUstate)
REFUSE(SerializedFMUstateSize) REFUSE(SerializeFMUstate) REFUSE(DeSerializeFMUstate)
REFUSE(GetDirectionalDerivative) REFUSE(SetRealInputDerivatives) REFUSE(GetRealOutputDerivatives)
REFUSE(GetStatus) REFUSE(GetRealStatus) REFUSE(GetIntegerStatus) REFUSE(GetBooleanStatus) REFUSE(GetStringStatus)
