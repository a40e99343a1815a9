#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "entrospec/detail/calls.hpp"
#include "entrospec/device.hpp"
#include "entrospec/error.hpp"
#include "entrospec/options.hpp"
#include "entrospec/outcome.hpp"
#include "entrospec/version.hpp"

namespace entrospec {

/// Hears how many more spectra are done, from any thread. In the first passes of `pool` that is 0.
/// It stops the work by throwing.
using Watcher = std::function<void(std::size_t more)>;

/// A filter for spectra of one length, made once and run often. Real is float or double.
/// Calls on one plan from several threads take turns.
template <class Real>
class Plan {
 public:
  /// Throws OptionError for bad options, and Error for a bad length, axis or back end.
  explicit Plan(std::size_t points, const Options& options = {})
      : plan_(c_wrapping::make(Calls::create, points, c_wrapping::to_handle(options).get())),
        points_(points) {}

  /// Filters whole spectra that lie one after another. `clean` may be `noisy` itself.
  /// Unless the options give it, the noise model is estimated from this batch.
  std::vector<Outcome> denoise(std::span<const Real> noisy, std::span<Real> clean) {
    return denoise_watched(noisy, clean, {}, {});
  }
  /// The same, and the standard error of each value of `clean`, with its bias. That is NaN at a
  /// gap, and where the status is not `ok`.
  std::vector<Outcome> denoise_with_uncertainty(std::span<const Real> noisy, std::span<Real> clean,
                                                std::span<Real> uncertainty) {
    c_wrapping::check_room(noisy.size(), "uncertainty", uncertainty.size());
    return denoise_watched(noisy, clean, uncertainty, {});
  }

  /// Either of the two: `uncertainty` may be empty.
  std::vector<Outcome> denoise_watched(std::span<const Real> noisy, std::span<Real> clean,
                                       std::span<Real> uncertainty, const Watcher& watcher) {
    if (!uncertainty.empty())
      c_wrapping::check_room(noisy.size(), "uncertainty", uncertainty.size());
    c_wrapping::check_room(noisy.size(), "output", clean.size());
    c_wrapping::Relay relay(watcher);
    std::vector<Outcome> outcomes(noisy.size() / points_);
    const entrospec_status status = Calls::denoise(
        plan_.get(), noisy.data(), clean.data(), uncertainty.empty() ? nullptr : uncertainty.data(),
        noisy.size(), outcomes.data(), watcher ? c_wrapping::Relay::hear : nullptr, &relay);
    relay.rethrow();
    c_wrapping::check(status);
    return outcomes;
  }

  /// Queues the same work on the caller's stream. Unless the options give the noise model or its
  /// correlation, this first waits for a copy of at most 64 spectra to the host. It waits for all
  /// the work with `pool`, with `despike` on a map, for a derivative with no given order, and
  /// where `Method::me` picks its settings.
  void denoise_on_device(const DeviceSpectra<Real>& spectra) {
    c_wrapping::check(Calls::denoise_on_device(plan_.get(), spectra.noisy, spectra.clean,
                                               spectra.uncertainty, spectra.count * points_,
                                               spectra.outcomes, spectra.stream));
  }

  /// What `denoise` would estimate. Give it as an option to filter a data set in several batches.
  [[nodiscard]] NoiseModel noise_model(std::span<const Real> noisy) const {
    return c_wrapping::from_handle(fit(noisy).get());
  }
  /// That model's part for `Options::noise_correlation`.
  [[nodiscard]] double noise_correlation(std::span<const Real> noisy) const {
    double correlation = 0;
    c_wrapping::check(entrospec_noise_model_correlation(fit(noisy).get(), &correlation));
    return correlation;
  }

  [[nodiscard]] std::size_t points() const { return points_; }
  /// `cpu` or `cuda`, never `automatic`: that of the last batch, or before any, of a large one.
  [[nodiscard]] Backend backend() const {
    const std::string name = c_wrapping::text_from(entrospec_plan_backend, plan_.get());
    return name == name_of(Backend::cuda) ? Backend::cuda : Backend::cpu;
  }
  /// Such as "cpu (avx2, 8 threads)".
  [[nodiscard]] std::string description() const {
    return c_wrapping::text_from(entrospec_plan_description, plan_.get());
  }

 private:
  using Calls = c_wrapping::Calls<Real>;

  [[nodiscard]] c_wrapping::Handle<entrospec_noise_model> fit(std::span<const Real> noisy) const {
    return c_wrapping::make(Calls::fit_noise, plan_.get(), noisy.data(), noisy.size());
  }

  c_wrapping::Handle<entrospec_plan> plan_;
  std::size_t points_;
};

/// The one-call form.
inline std::vector<Outcome> denoise(std::span<const float> noisy, std::span<float> clean,
                                    std::size_t points, const Options& options = {}) {
  return Plan<float>(points, options).denoise(noisy, clean);
}
inline std::vector<Outcome> denoise(std::span<const double> noisy, std::span<double> clean,
                                    std::size_t points, const Options& options = {}) {
  return Plan<double>(points, options).denoise(noisy, clean);
}

inline std::vector<Device> devices() {
  return c_wrapping::rows_of<Device>(c_wrapping::make(entrospec_devices).get());
}

}  // namespace entrospec
