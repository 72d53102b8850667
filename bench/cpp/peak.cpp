// Prints the single-precision operations a second that one core reaches on multiply-adds alone.

#include <chrono>
#include <iostream>

#ifdef __AVX512F__
using Floats = float __attribute__((vector_size(64)));
#elif defined(__AVX__)
using Floats = float __attribute__((vector_size(32)));
#else
using Floats = float __attribute__((vector_size(16)));
#endif

int main(int count, char**) {
    constexpr int chains = 12;
    constexpr long rounds = 30'000'000;
    const Floats factor = Floats{} + 0.5F * static_cast<float>(count);  // unknown to the compiler
    Floats sums[chains];
    for (int chain = 0; chain < chains; ++chain) {
        sums[chain] = factor + static_cast<float>(chain);
    }
    const auto start = std::chrono::steady_clock::now();
    for (long round = 0; round < rounds; ++round) {
#pragma GCC unroll 12
        for (Floats& sum : sums) {
            sum = sum * factor + factor;
        }
    }
    for (const Floats& sum : sums) {
        [[maybe_unused]] const volatile Floats kept = sum;
    }
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
    std::cout << 2.0 * rounds * chains * sizeof(Floats) / sizeof(float) / elapsed.count() << '\n';
}
