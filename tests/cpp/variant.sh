#!/usr/bin/env bash
# Builds the core in another way, and runs the C++ tests on it.
#   thread   under ThreadSanitizer
#   clang    with Clang, and each file compiled on its own
#   scalar   without vector extensions, as other compilers get it
#   aarch64  cross-compiled, under qemu-user (on Debian: g++-aarch64-linux-gnu and qemu-user)
#   mingw    for Windows, under Wine (on Debian: g++-mingw-w64-x86-64-posix, wine and wine64)
set -euo pipefail

build=$(mktemp -d)
trap 'rm -rf "$build"' EXIT

runner=()
suffix=
case "${1:-}" in
  thread)  # Without address randomisation, which older sanitizers cannot follow on newer kernels.
    options=(-DCMAKE_BUILD_TYPE=None "-DCMAKE_CXX_FLAGS=-O1 -fsanitize=thread")
    if setarch -R true 2>/dev/null; then runner=(setarch -R); fi ;;
  clang) options=(-DCMAKE_CXX_COMPILER=clang++ -DCMAKE_UNITY_BUILD=OFF) ;;
  scalar) options=(-DDENSECELL_SCALAR=ON) ;;
  aarch64)
    options=(-DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64
             -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++)
    runner=(qemu-aarch64 -L /usr/aarch64-linux-gnu) ;;
  mingw)
    options=(-DCMAKE_SYSTEM_NAME=Windows -DCMAKE_SYSTEM_PROCESSOR=AMD64
             -DCMAKE_CXX_COMPILER=x86_64-w64-mingw32-g++-posix -DCMAKE_EXE_LINKER_FLAGS=-static)
    runner=(env WINEPREFIX="$build/wine" WINEDEBUG=-all wine)
    trap 'WINEPREFIX="$build/wine" wineserver --wait; rm -rf "$build"' EXIT
    suffix=.exe ;;
  *) echo "usage: $0 thread|clang|scalar|aarch64|mingw" >&2; exit 2 ;;
esac

cmake -S "$(dirname "$0")/../.." -B "$build" -DDENSECELL_TESTS=ON -DDENSECELL_WERROR=ON "${options[@]}" >/dev/null
cmake --build "$build" --parallel "$(getconf _NPROCESSORS_ONLN)" >/dev/null
"${runner[@]}" "$build/tests/cpp/densecell_tests$suffix"
