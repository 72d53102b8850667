// Prints the seconds that one call of sinr_from_gains takes, on 57 sites and 570 users.

#include <chrono>
#include <densecell/densecell.hpp>
#include <iostream>
#include <random>
#include <vector>

int main() {
    constexpr int sites = 57;
    constexpr int users = 570;
    constexpr int calls = 2000;

    std::mt19937_64 generator(0);
    std::lognormal_distribution<> shadowing(0, 2);
    std::vector<double> snr(sites * users);
    for (double& value : snr) {
        value = shadowing(generator);
    }
    std::vector<densecell::Count> serving;
    std::vector<densecell::Count> pilots;
    for (int user = 0; user < users; ++user) {
        serving.push_back(user / 10);
        pilots.push_back(user % 10);
    }

    const densecell::Scenario scenario;
    densecell::Workspace workspace;
    std::vector<double> sinr(users);
    const auto start = std::chrono::steady_clock::now();
    for (int call = 0; call < calls; ++call) {
        densecell::sinr_from_gains(scenario, {snr, serving, pilots}, sinr, workspace);
    }
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
    std::cout << elapsed.count() / calls << '\n';
}
