// Runs every test on every instruction set.

#include <atomic>
#include <cstdlib>
#include <iostream>
#include <new>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "harness.hpp"

namespace {

std::atomic<long> allocation_count = 0;

std::vector<std::pair<const char*, void (*)()>>& tests() {
    static std::vector<std::pair<const char*, void (*)()>> all;
    return all;
}

void use_kernels(const std::string& name) {
#ifdef _WIN32
    _putenv_s("DENSECELL_SIMD", name.c_str());
#else
    setenv("DENSECELL_SIMD", name.c_str(), 1);
#endif
    CHECK(densecell::instruction_set() == name);
}

}  // namespace

[[gnu::noinline]] void* operator new(std::size_t size) {
    ++allocation_count;
    if (void* memory = std::malloc(size + (size == 0))) {
        return memory;
    }
    throw std::bad_alloc();
}
[[gnu::noinline]] void* operator new(std::size_t size, const std::nothrow_t&) noexcept {
    return std::malloc(size + 1);
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }

long allocations() { return allocation_count; }

bool register_test(const char* name, void (*test)()) {
    tests().emplace_back(name, test);
    return true;
}

void check(bool holds, const char* what, const char* file, int line) {
    if (!holds) {
        throw std::logic_error(std::string(file) + ":" + std::to_string(line) + ": " + what);
    }
}

int main() {
    int passed = 0;
    int failed = 0;
    for (const std::string_view kernels : densecell::instruction_sets()) {
        use_kernels(std::string(kernels));
        for (const auto& [name, test] : tests()) {
            try {
                test();
                ++passed;
            } catch (const std::exception& error) {
                std::cout << name << " failed on " << kernels << ": " << error.what() << '\n';
                ++failed;
            }
        }
    }
    std::cout << passed << " passed, " << failed << " failed\n";
    return failed == 0 && passed > 0 ? 0 : 1;
}
