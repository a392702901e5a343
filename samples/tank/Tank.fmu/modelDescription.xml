<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="Tank" guid="semdbg-tank" description="A water tank with a drain">
  <CoSimulation modelIdentifier="Tank" canHandleVariableCommunicationStepSize="true"
                canBeInstantiatedOnlyOncePerProcess="true">
    <SourceFiles><File name="tank.c"/></SourceFiles>
  </CoSimulation>
  <ModelVariables>
    <ScalarVariable name="inflow" valueReference="0" causality="input" description="metres of level a minute">
      <Real start="0"/>
    </ScalarVariable>
    <ScalarVariable name="level" valueReference="1" causality="output" initial="exact" description="metres">
      <Real start="0"/>
    </ScalarVariable>
    <ScalarVariable name="drain" valueReference="2" causality="parameter" variability="fixed"
                    description="metres of level a minute">
      <Real start="0.25"/>
    </ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs><Unknown index="2" dependencies=""/></Outputs>
  </ModelStructure>
</fmiModelDescription>
