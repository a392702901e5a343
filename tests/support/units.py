"""Builds the simulation unit of `probe_unit.c` into archives, sound and broken."""

import subprocess
import zipfile
from pathlib import Path

import fmpy
from fmpy import fmi2, fmi3

SOURCE = Path(__file__).with_name("probe_unit.c")
FMI3_TYPES = {"Real": "Float64", "Integer": "Int32"}
VARIABLES = [  # the name, the value reference, the type in FMI 2.0, other attributes, and the start value
    ("rate", 0, "Real", 'causality="input"', "0"),
    ("total", 1, "Real", 'causality="output" initial="exact"', "0"),
    ("twice", 2, "Real", 'causality="output"', None),
    ("gain", 3, "Real", 'causality="parameter" variability="fixed"', "1"),
    ("body.x[1]", 4, "Real", "", None),
    ("mood", 10, "Integer", 'causality="input" variability="discrete"', "0"),
    ("steps", 11, "Integer", 'causality="output" variability="discrete"', None),
    ("on", 20, "Boolean", 'causality="input" variability="discrete"', "false"),
    ("label", 30, "String", 'causality="input" variability="discrete"', "none"),
]


def description(version=2):
    elements = []
    for name, reference, kind, attributes, start in VARIABLES:
        head, start = f'name="{name}" valueReference="{reference}" {attributes}', f'start="{start}"' if start else ""
        if version == 2:
            elements.append(f"<ScalarVariable {head}><{kind} {start}/></ScalarVariable>")
        elif kind == "String":
            elements.append(f"<String {head}><Start {start.replace('start', 'value')}/></String>")
        else:
            elements.append(f"<{FMI3_TYPES.get(kind, kind)} {head} {start}/>")
    return (
        f'<fmiModelDescription fmiVersion="{version}.0" modelName="Probe" guid="g" generationTool="cc">'
        f'<CoSimulation modelIdentifier="Probe"/><ModelVariables>{"".join(elements)}</ModelVariables>'
        "</fmiModelDescription>"
    )


def pack(path, text, members=()):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in {"modelDescription.xml": text, **dict(members)}.items():
            archive.writestr(name, content)


def build(folder):
    """Leaves probe.fmu, probe3.fmu, windows.fmu and garbled.fmu in the folder."""
    code = SOURCE.read_text()
    names = [name for cls in (fmi2.FMU2Slave, fmi3.FMU3Slave) for name in dir(cls) if name[:4] in ("fmi2", "fmi3")]
    code += "".join(
        f"int {name}(void) {{ return 0; }}\n" for name in names if f"{name}(" not in code and f"({name}," not in code
    )
    command = ["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", folder / "probe.so"]
    subprocess.run(command, input=code, text=True, check=True)
    binary, name = (folder / "probe.so").read_bytes(), f"Probe{fmpy.sharedLibraryExtension}"
    pack(folder / "probe.fmu", description(), {f"binaries/{fmpy.platform}/{name}": binary})
    pack(folder / "probe3.fmu", description(3), {f"binaries/{fmpy.platform_tuple}/{name}": binary})
    pack(folder / "windows.fmu", description(), {"binaries/win32/Probe.dll": "MZ"})
    pack(folder / "garbled.fmu", description(), {f"binaries/{fmpy.platform}/{name}": "no binary"})
