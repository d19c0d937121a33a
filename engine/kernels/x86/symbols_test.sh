#!/bin/bash
# Fails if an object built for one instruction set defines a function that other objects can
# link to: the linker could then hand it to code that runs on any CPU.
set -euo pipefail

symbols=$(nm --defined-only --extern-only --demangle "$@")
grep -q ' hikonv::x86::kAvx2$' <<<"$symbols"
if grep -E '^[0-9a-f]+ [TWi] ' <<<"$symbols"; then
  echo "the functions above must be local to their file" >&2
  exit 1
fi
