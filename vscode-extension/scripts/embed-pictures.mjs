// Writes the README that goes into the package, with its pictures inside it.
// VS Code's page for an extension shows no picture from a relative path, and ours have no public address.

import { readFileSync, writeFileSync } from "node:fs";

const embedded = (_link, file) => `](data:image/png;base64,${readFileSync(file, "base64")})`;
writeFileSync("out/README.md", readFileSync("README.md", "utf8").replace(/\]\(([\w/.-]+\.png)\)/g, embedded));
