#include "link/bounds.hpp"

#include <map>
#include <numeric>

#include "model/power.hpp"

namespace densecell::detail {
namespace {

using Complex = std::complex<double>;

/// What is left of a Hermitian matrix's last entry, given the lower triangle, once the others are
/// eliminated.
double last_pivot(std::vector<Complex>& matrix, std::size_t size) {
    for (std::size_t pivot = 0; pivot + 1 < size; ++pivot) {
        const double diagonal = std::max(1.0, matrix[pivot * (size + 1)].real());
        for (std::size_t row = pivot + 1; row < size; ++row) {
            const Complex factor = matrix[row * size + pivot] / diagonal;
            for (std::size_t column = pivot + 1; column <= row; ++column) {
                matrix[row * size + column] -= factor * std::conj(matrix[column * size + pivot]);
            }
        }
    }
    return matrix.back().real();
}

/// y^H (I + Y Y^H)^-1 y, where y is the last column of [Y y]. It is solved over the rows or over
/// the columns, whichever are fewer.
double decoded_sinr(std::span<const Complex> means, std::size_t columns) {
    const std::size_t rows = means.size() / columns;
    const bool over_rows = rows < columns;
    const std::size_t size = over_rows ? rows + 1 : columns;
    const auto entry = [&](std::size_t index, std::size_t term) {
        return means[over_rows ? index * columns + term : term * columns + index];
    };
    std::vector<Complex> matrix(size * size);
    for (std::size_t i = 0; i < (over_rows ? rows : columns); ++i) {
        for (std::size_t j = 0; j <= i; ++j) {
            for (std::size_t term = 0; term < (over_rows ? columns - 1 : rows); ++term) {
                matrix[i * size + j] += entry(i, term) * std::conj(entry(j, term));
            }
        }
        matrix[i * (size + 1)] += i + 1 < size ? 1 : 0;
        if (over_rows) {
            matrix[rows * size + i] = std::conj(entry(i, columns - 1));
        }
    }
    return std::max(0.0, (over_rows ? -1 : 1) * last_pivot(matrix, size));
}

/// Lagrange's cubic through the four nearest of some values, which stand at 0, 1, 2 and so on.
double interpolate(std::span<const BySample<double>> values, std::size_t sample, double at) {
    const double first =
        std::clamp(std::floor(at) - 1, 0.0, static_cast<double>(values.size() - 4));
    double sum = 0;
    for (int node = 0; node < 4; ++node) {
        double term = values[static_cast<std::size_t>(first + node)][sample];
        for (int other = 0; other < 4; ++other) {
            term *= other == node ? 1 : (at - first - other) / (node - other);
        }
        sum += term;
    }
    return sum;
}

void add_product(BySample<double>& sum, const BySample<double>& a, const BySample<double>& b) {
    for (std::size_t sample = 0; sample < samples; ++sample) {
        sum[sample] += a[sample] * b[sample];
    }
}

}  // namespace

LinkBounds::LinkBounds(const LinkInputs& inputs)
    : inputs_(&inputs), places_(inputs.users), users_(inputs.users) {
    const auto blocks = static_cast<std::size_t>(inputs.method->blocks);
    for (std::size_t sample = 0; sample < samples; ++sample) {
        const std::size_t left_out =
            sample < batches ? (blocks + batches - 1 - sample) / batches : 0;
        per_block_[sample] = 1 / static_cast<double>(blocks - left_out);
    }
    for (const Indices& users : inputs.on_pilot) {
        for (std::uint32_t place = 0; place < users.size(); ++place) {
            places_[users[place]] = place;
            users_[users[place]].beams_means.resize(inputs.downlink ? users.size() : 0);
        }
    }
}

double LinkBounds::bytes_for(const LinkInputs& inputs) {
    double means = 0;
    for (const Cluster& cluster : inputs.clusters) {
        for (const std::uint32_t user : cluster.members) {
            means += static_cast<double>(inputs.on_pilot[inputs.pilots[user]].size());
        }
    }
    const int directions = (inputs.ergodic ? 0 : 1) + (inputs.downlink ? 1 : 0);
    return directions * means * sizeof(BySample<Complex>) +
           static_cast<double>(inputs.users * sizeof(User));
}

BySample<double> LinkBounds::mean(std::size_t index) const {
    const std::span sums = sums_.subspan(index * batches, batches);
    const double all = std::accumulate(sums.begin(), sums.end(), 0.0);
    BySample<double> means{};
    for (std::size_t sample = 0; sample < samples; ++sample) {
        means[sample] = (all - (sample < batches ? sums[sample] : 0)) * per_block_[sample];
    }
    return means;
}

BySample<Complex> LinkBounds::complex_mean(std::size_t index) const {
    BySample<Complex> means{};
    std::ranges::transform(mean(index), mean(index + 1), means.begin(),
                           [](double re, double im) { return Complex(re, im); });
    return means;
}

void LinkBounds::add(const ClusterPlan& plan, std::span<const double> sums) {
    const ClusterJob& job = plan.job();
    sums_ = sums;
    for (std::size_t member = 0; member < job.members; ++member) {
        if (job.ergodic) {
            users_[plan.members()[member]].ergodic_rate = mean(job.layout.uplink + 2 * member);
        } else {
            add_hardening(plan, member);
        }
        if (job.levels > 0) {
            add_learning(plan, member);
        }
    }
    if (job.downlink) {
        add_beams(plan);
    }
}

// Delta is E t less the squared means of all users on the pilot.
void LinkBounds::add_hardening(const ClusterPlan& plan, std::size_t member) {
    const ClusterJob& job = plan.job();
    constexpr double rounding = 1e-15;
    const std::size_t number = plan.members()[member];
    User& user = users_[number];
    const std::size_t first = user.uplink_means.size();
    for (std::size_t at = job.sharer_starts[member]; at < job.sharer_starts[member + 1]; ++at) {
        user.uplink_means.push_back({user.sites, job.users[job.sharers[at]],
                                     complex_mean(job.layout.uplink_means + 2 * at)});
    }
    ++user.sites;
    const std::span means = std::span(user.uplink_means).subspan(first);
    const BySample<double> own = mean(job.layout.uplink + 2 * member);
    const BySample<double> rest = mean(job.layout.uplink + 2 * member + 1);
    for (std::size_t sample = 0; sample < samples; ++sample) {
        double variance = own[sample];
        double incoherent = rest[sample];
        for (const UplinkMean& each : means) {
            (each.sharer == number ? variance : incoherent) -= std::norm(each.value[sample]);
        }
        const double delta =
            std::max(variance, 0.0) + std::max(incoherent, rounding * rest[sample]);
        const double scale = delta > 0 ? 1 / std::sqrt(delta) : 0;
        for (UplinkMean& each : means) {
            each.value[sample] *= scale;
        }
    }
}

/// Adds E w^H C w over all beams to each user's power, as the trace of C times their covariance.
void LinkBounds::add_errors(const ClusterPlan& plan, std::size_t site,
                            std::span<const BySample<double>> weights,
                            std::span<BySample<double>> powers) const {
    const ClusterJob& job = plan.job();
    const std::size_t entries = job.order * (job.order + 1) / 2;
    std::vector<BySample<double>> covariance(entries);
    for (std::size_t member = 0; member < job.members; ++member) {
        const std::size_t start =
            job.layout.beam_covariances + (member * job.site_count + site) * entries;
        for (std::size_t entry = 0; entry < entries; ++entry) {
            add_product(covariance[entry], weights[member], mean(start + entry));
        }
    }
    for (std::size_t place = 0; place < job.user_count; ++place) {
        const double* error = plan.model(site).error(job.users[place]);
        BySample<double> trace{};
        for (std::size_t row = 0, entry = 0; row < job.order; ++row) {
            for (std::size_t column = row; column < job.order; ++column, ++entry) {
                const double factor =
                    (column > row ? 2 : 1) * error[row * padded(job.order) + column];
                for (std::size_t sample = 0; sample < samples; ++sample) {
                    trace[sample] += factor * covariance[entry][sample];
                }
            }
        }
        const double scale = job.sites[site].downlink_scales[job.users[place]];
        for (std::size_t sample = 0; sample < samples; ++sample) {
            powers[place][sample] += scale * scale * std::max(0.0, trace[sample]);
        }
    }
}

void LinkBounds::add_beams(const ClusterPlan& plan) {
    const ClusterJob& job = plan.job();
    const std::size_t entries = job.order * (job.order + 1) / 2;
    // A beam's weight is its power over its mean squared norm.
    std::vector<BySample<double>> weights(job.members);
    std::vector<BySample<double>> powers(job.user_count);
    for (std::size_t member = 0; member < job.members; ++member) {
        BySample<double>& weight = weights[member];
        for (std::size_t site = 0; site < job.site_count; ++site) {
            std::size_t index =
                job.layout.beam_covariances + (member * job.site_count + site) * entries;
            for (std::size_t row = 0; row < job.order; index += job.order - row++) {
                std::ranges::transform(weight, mean(index), weight.begin(), std::plus());
            }
        }
        for (double& each : weight) {
            each = each > 0 ? job.powers_w[member] / each : 0;
        }
        for (std::size_t place = 0; place < job.user_count; ++place) {
            add_product(powers[place], weight,
                        mean(job.layout.downlink_powers + member * job.user_count + place));
        }
        const std::size_t beam = places_[plan.members()[member]];
        for (std::size_t at = job.sharer_starts[member]; at < job.sharer_starts[member + 1]; ++at) {
            User& user = users_[job.users[job.sharers[at]]];
            const BySample<Complex> gain = complex_mean(job.layout.downlink_means + 2 * at);
            for (std::size_t sample = 0; sample < samples; ++sample) {
                user.beams_means[beam][sample] += std::sqrt(weight[sample]) * gain[sample];
                user.beams_variance[sample] -= weight[sample] * std::norm(gain[sample]);
            }
        }
    }
    for (std::size_t site = 0; site < job.site_count; ++site) {
        add_errors(plan, site, weights, powers);
    }
    for (std::size_t place = 0; place < job.user_count; ++place) {
        User& user = users_[job.users[place]];
        for (std::size_t sample = 0; sample < samples; ++sample) {
            user.beams_variance[sample] += powers[place][sample];
            user.other_cells[sample] +=
                place + job.members < job.user_count ? powers[place][sample] : 0;
        }
    }
}

void LinkBounds::add_learning(const ClusterPlan& plan, std::size_t member) {
    const ClusterJob& job = plan.job();
    const auto symbols = static_cast<double>(inputs_->method->data_symbols.value_or(1));
    BySample<double> cost{};
    for (std::size_t beam = 0; beam < job.members; ++beam) {
        const std::size_t index = job.layout.learnt_gains + 3 * (member * job.members + beam);
        const BySample<Complex> gain = complex_mean(index);
        const BySample<double> power = mean(index + 2);
        for (std::size_t sample = 0; sample < samples; ++sample) {
            const double variance =
                job.powers_w[beam] * std::max(0.0, power[sample] - std::norm(gain[sample]));
            cost[sample] += bits_per_symbol(symbols * variance) / symbols;
        }
    }
    User& user = users_[plan.members()[member]];
    for (std::size_t level = 0; level < job.levels; ++level) {
        std::ranges::transform(mean(job.layout.learnt_rates + member * job.levels + level), cost,
                               user.learnt_rates.emplace_back().begin(), std::minus());
    }
}

BySample<double> LinkBounds::uplink_rates(std::size_t user) const {
    const User& own = users_[user];
    std::map<std::size_t, std::size_t> columns;  // by the other sharers
    for (const UplinkMean& each : own.uplink_means) {
        if (each.sharer != user) {
            columns.try_emplace(each.sharer, columns.size());
        }
    }
    columns.try_emplace(user, columns.size());
    BySample<double> rates = own.ergodic_rate;
    std::vector<Complex> means(own.sites * columns.size());
    for (std::size_t sample = 0; own.sites > 0 && sample < samples; ++sample) {
        for (const UplinkMean& each : own.uplink_means) {
            means[each.site * columns.size() + columns[each.sharer]] = each.value[sample];
        }
        rates[sample] = bits_per_symbol(decoded_sinr(means, columns.size()));
    }
    return rates;
}

double LinkBounds::downlink_rate(std::size_t user, std::size_t sample) const {
    const User& own = users_[user];
    double disturbance = 1 + std::max(0.0, own.beams_variance[sample]);
    for (std::size_t beam = 0; beam < own.beams_means.size(); ++beam) {
        disturbance += beam == places_[user] ? 0 : std::norm(own.beams_means[beam][sample]);
    }
    const double rate =
        bits_per_symbol(std::norm(own.beams_means[places_[user]][sample]) / disturbance);
    const double level = 1 + std::log2(1 + own.other_cells[sample]) / level_octaves;
    return own.learnt_rates.empty() ? rate
                                    : std::max(rate, interpolate(own.learnt_rates, sample, level));
}

Estimate LinkBounds::jackknife(const BySample<double>& rates) const {
    const std::span used = std::span(rates).first(
        std::min(batches, static_cast<std::size_t>(inputs_->method->blocks)));
    const auto count = static_cast<double>(used.size());
    const double middle = std::accumulate(used.begin(), used.end(), 0.0) / count;
    double spread = 0;
    for (const double rate : used) {
        spread += (rate - middle) * (rate - middle);
    }
    return {rates.back(), std::sqrt(spread * (count - 1) / count)};
}

link::Rates LinkBounds::rates(const Workers& workers) const {
    link::Rates found{std::vector<Estimate>(users_.size()),
                      std::vector<Estimate>(inputs_->downlink ? users_.size() : 0)};
    const std::size_t run = inputs_->ergodic ? 1024 : 1;  // the hardening bound solves a system
    workers.for_each_in_runs(users_.size(), run, [&](std::size_t user, std::size_t) {
        found.uplink[user] = jackknife(uplink_rates(user));
        if (inputs_->downlink) {
            BySample<double> down{};
            for (std::size_t sample = 0; sample < samples; ++sample) {
                down[sample] = downlink_rate(user, sample);
            }
            found.downlink[user] = jackknife(down);
        }
    });
    return found;
}

}  // namespace densecell::detail
