#include "link/site_model.hpp"

#include <numbers>
#include <numeric>

#include "support/check.hpp"

namespace densecell::detail {
namespace {

constexpr double default_spread_deg = 10;

/// Up to this order, it is cheaper to whiten each link's colour once than its estimate in each
/// block.
constexpr std::size_t most_order_whitened_once = 8;

}  // namespace

const double* for_kernels(SquareMatrix& matrix) {
    std::ranges::replace_if(
        matrix, [](double entry) { return std::abs(entry) < negligible_entry; }, 0.0);
    return matrix.empty() ? nullptr : matrix.data();
}

SquareMatrix take_root(const LinkInputs& inputs, SquareMatrix& matrix, double least) {
    SquareMatrix whitening(matrix.size());
    if (!matrix.empty()) {
        inputs.kernels->find_root({inputs.order, least, matrix.data(), whitening.data()});
    }
    return whitening;
}

double SiteModel::bytes_for(const LinkInputs& inputs) {
    const std::size_t matrices = inputs.on_pilot.size() + (inputs.downlink ? inputs.users : 0);
    const std::size_t each = sizeof(float) * inputs.order * inputs.order +
                             sizeof(std::complex<double>) * (inputs.order + 1);
    return static_cast<double>(sizeof(SiteModel) + each * inputs.users +
                               matrices * sizeof(double) * inputs.matrix_size());
}

// q t(x) = q exp(i pi x sin(phi) - (sigma pi x cos(phi))^2 / 2), by a recurrence in x.
void SiteModel::find_lags() {
    const link::Network& network = *inputs_->network;
    constexpr double pi = std::numbers::pi;
    const std::size_t count = network.correlation.empty() ? inputs_->order : 0;
    lags_.assign(inputs_->users * count, 0);
    for (std::size_t user = 0, link = site_ * inputs_->users; user < inputs_->users;
         ++user, ++link) {
        const double angle = network.angles_deg.empty() ? 0 : network.angles_deg[link] * pi / 180;
        const double width =
            network.spread_deg.value_or(default_spread_deg) * pi / 180 * pi * std::cos(angle);
        const double decay = std::exp(-width * width / 2);
        std::complex<double> step = std::polar(decay, pi * std::sin(angle));
        std::complex<double> lag = 1;
        for (std::size_t at = 0; at < count && std::norm(lag) > 1e-40; ++at) {
            lags_[user * count + at] = network.received_snr[link] * lag;
            lag *= step;
            step *= decay * decay;
        }
    }
}

/// The sum of some users' K, and a multiple of the identity. In the real basis it is
/// Re t(m - n) - Im t(m + n - M + 1).
void SiteModel::write_covariance(std::span<const std::uint32_t> users, double diagonal,
                                 double* matrix) const {
    const std::size_t order = inputs_->order;
    const std::size_t length = padded(order);
    if (lags_.empty()) {
        std::fill_n(matrix, order * length, 0.0);
        for (const std::uint32_t user : users) {
            inputs_->add_correlation(site_, user, inputs_->snr(site_)[user], matrix);
        }
    } else {
        std::array<double, 4 * limit::fading_antennas> parts;
        std::fill_n(parts.begin(), 4 * order, 0.0);
        double* real = &parts[order];  // from the lag 1 - M on
        double* imaginary = &parts[3 * order];
        for (std::size_t lag = 0; lag < order; ++lag) {
            for (const std::uint32_t user : users) {
                real[lag] += lags_[user * order + lag].real();
                imaginary[lag] += lags_[user * order + lag].imag();
            }
            *(real - lag) = real[lag];
            *(imaginary - lag) = -imaginary[lag];
        }
        for (std::size_t row = 0; row < order; ++row) {
            double* out = matrix + row * length;
            std::transform(real - row, real - row + order, imaginary + row + 1 - order, out,
                           std::minus());
            std::fill(out + order, out + length, 0.0);
        }
    }
    inputs_->add_to_diagonal(diagonal, matrix);
}

/// Subtracts a user's A A^T from `error`, writes its A^T, and returns the mean power of its
/// estimate.
double SiteModel::estimate(std::uint32_t user, double* scratch, double* error,
                           float* colour) const {
    write_covariance({&user, 1}, 0, scratch);
    const double squares =
        inputs_->kernels->colour_link({inputs_->order, whitenings_[inputs_->pilots[user]].data(),
                                       scratch, scratch + inputs_->matrix_size(), error, colour});
    return squares * static_cast<double>(inputs_->antennas) / static_cast<double>(inputs_->order);
}

void SiteModel::build(const LinkInputs& inputs, std::uint32_t site, const Workers& workers) {
    inputs_ = &inputs;
    site_ = site;
    const std::size_t order = inputs.order;
    const std::size_t size = inputs.matrix_size();
    colours_.resize(inputs.users * order * order);
    errors_.resize(inputs.downlink ? inputs.users * size : 0);
    estimated_.resize(inputs.users);
    whitenings_.resize(inputs.on_pilot.size());
    find_lags();

    Indices all(inputs.downlink ? 0 : inputs.users);  // whose A A^T is taken straight from Z
    std::iota(all.begin(), all.end(), 0U);
    noise_.resize(size);
    write_covariance(all, 1, noise_.data());
    Buffer<double> scratch;
    scratch.resize(2 * size);
    SquareMatrix heard(size);
    for (std::size_t pilot = 0; pilot < whitenings_.size(); ++pilot) {
        write_covariance(inputs.on_pilot[pilot], 1 / inputs.network->pilot_gain, heard.data());
        whitenings_[pilot] = take_root(inputs, heard, 1 / inputs.network->pilot_gain);
        for (const std::uint32_t user : inputs.on_pilot[pilot]) {
            if (order > most_order_whitened_once || user % 1024 == 0) {
                workers.checkpoint();
            }
            double* error = inputs.downlink ? &errors_[user * size] : noise_.data();
            if (inputs.downlink) {
                write_covariance({&user, 1}, 0, error);
            }
            estimated_[user] =
                estimate(user, scratch.data(), error, &colours_[user * order * order]);
            if (inputs.downlink) {
                std::transform(error, error + size, noise_.begin(), noise_.begin(), std::plus());
            }
        }
    }

    noise_root_ = noise_;
    const SquareMatrix whitening = take_root(inputs, noise_root_, 1);
    whitened_ = estimated_;
    if (!inputs.downlink && order <= most_order_whitened_once) {
        const bool for_good = inputs.method->receiver == link::Combiner::m_mmse;
        whiten_colours(whitening, for_good);
        noise_.resize(for_good ? 0 : size);
        noise_root_.resize(noise_.size());
    }
    root_entries_ = for_kernels(noise_root_);
    downlink_scales_.resize(inputs.downlink ? inputs.users : 0);
    for (std::size_t user = 0; user < downlink_scales_.size(); ++user) {
        const double reach = inputs.reach(site)[user];
        downlink_scales_[user] = reach > 0 ? std::sqrt(reach / inputs.snr(site)[user]) : 0;
    }
}

/// Finds the estimates' powers in the basis in which Z is the identity, and may change to it for
/// good.
void SiteModel::whiten_colours(const SquareMatrix& whitening, bool for_good) {
    const std::size_t order = inputs_->order;
    for (std::size_t user = 0; user < inputs_->users; ++user) {
        double squares = 0;
        for (std::size_t first = 0; first < order * order; first += order) {
            float* row = &colours_[user * order * order + first];
            for (std::size_t at = order; at-- > 0;) {
                const double entry =
                    std::inner_product(row, row + at + 1, &whitening[at * padded(order)], 0.0);
                row[at] = for_good ? static_cast<float>(entry) : row[at];
                squares += entry * entry;
            }
        }
        whitened_[user] =
            squares * static_cast<double>(inputs_->antennas) / static_cast<double>(order);
    }
}

SquareMatrix SiteModel::regulariser(const Indices& known, const Indices& others) const {
    const link::Combiner receiver = inputs_->method->receiver;
    if (receiver != link::Combiner::s_mmse && receiver != link::Combiner::p_mmse) {
        return receiver == link::Combiner::m_mmse ? noise_ : SquareMatrix{};
    }
    Indices counted = receiver == link::Combiner::s_mmse ? others : Indices{};
    counted.insert(counted.end(), known.begin(), known.end());
    SquareMatrix sum(inputs_->matrix_size());
    write_covariance(counted, 1, sum.data());
    SquareMatrix scratch(2 * sum.size());
    std::vector<float> colour(sum.size());
    for (const std::uint32_t user : known) {
        estimate(user, scratch.data(), sum.data(), colour.data());
    }
    return sum;
}

}  // namespace densecell::detail
