// Prints the seconds that an uplink call and a downlink call take on 57 sites, at the best of some
// rounds. The arguments are the users of a cell, and the receiver's place in `Receiver`.

#include <algorithm>
#include <chrono>
#include <densecell/densecell.hpp>
#include <iostream>
#include <random>
#include <string>
#include <vector>

template <class Call>
double seconds_for(const Call& call) {
    constexpr int calls = 10;
    const auto start = std::chrono::steady_clock::now();
    for (int done = 0; done < calls; ++done) {
        call();
    }
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count() / calls;
}

int main(int count, char** arguments) {
    if (count != 3) {
        std::cerr << "usage: gains USERS_PER_CELL RECEIVER\n";
        return 2;
    }
    constexpr int sites = 57;
    constexpr int rounds = 200;
    const int per_cell = std::stoi(arguments[1]);
    const int users = sites * per_cell;
    const densecell::Scenario scenario{
        .receiver = static_cast<densecell::Receiver>(std::stoi(arguments[2]))};

    std::mt19937_64 generator(0);
    std::lognormal_distribution<> shadowing(0, 2);
    std::vector<double> snr(sites * users);
    for (double& value : snr) {
        value = shadowing(generator);
    }
    const std::vector<double> gain_over_noise = snr;
    const std::vector<double> power_w(users, 1);
    std::vector<densecell::Count> serving;
    std::vector<densecell::Count> pilots;
    for (int user = 0; user < users; ++user) {
        serving.push_back(user / per_cell);
        pilots.push_back(user % per_cell);
    }

    const densecell::Gains gains{snr, serving, pilots};
    densecell::Workspace workspace;
    std::vector<double> sinr(users);
    const auto uplink = [&] { sinr_from_gains(scenario, gains, sinr, workspace); };
    const auto downlink = [&] {
        downlink_sinr_from_gains(scenario, gains, {gain_over_noise, power_w}, sinr, workspace);
    };
    double up = densecell::infinity;
    double down = densecell::infinity;
    for (int round = 0; round < rounds; ++round) {
        up = std::min(up, seconds_for(uplink));
        down = std::min(down, seconds_for(downlink));
    }
    std::cout << up << ' ' << down << '\n';
}
