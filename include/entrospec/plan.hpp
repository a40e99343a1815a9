#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "entrospec/error.hpp"
#include "entrospec/options.hpp"
#include "entrospec/outcome.hpp"

namespace entrospec {

/// Spectra in the memory of a CUDA device, one after another.
template <class Real>
struct DeviceSpectra {
  const Real* noisy = nullptr;
  /// May be `noisy`.
  Real* clean = nullptr;
  std::size_t count = 0;
  /// On the device too, one for each spectrum; or null.
  Outcome* outcomes = nullptr;
  /// A cudaStream_t; null is the default stream.
  void* stream = nullptr;
  /// On the device too, for the standard error of each value of `clean`; or null.
  Real* uncertainty = nullptr;
};

/// Hears how many more spectra are done, from any thread. In the first passes of `pool` that is 0.
/// It stops the work by throwing.
using Watcher = std::function<void(std::size_t more)>;

/// A filter for spectra of one length, made once and run often. Real is float or double.
/// Calls on one plan from several threads take turns.
template <class Real>
class Plan {
 public:
  /// Throws OptionError for bad options, and Error for a bad length, axis or back end.
  explicit Plan(std::size_t points, const Options& options = {});
  Plan(Plan&& other) noexcept;
  Plan& operator=(Plan&& other) noexcept;
  Plan(const Plan&) = delete;
  Plan& operator=(const Plan&) = delete;
  ~Plan();

  /// Filters whole spectra that lie one after another. `clean` may be `noisy` itself.
  /// Unless the options give it, the noise model is estimated from this batch.
  std::vector<Outcome> denoise(std::span<const Real> noisy, std::span<Real> clean);
  /// The same, and the standard error of each value of `clean`, with its bias. That is NaN at a
  /// gap, and where the status is not `ok`.
  std::vector<Outcome> denoise_with_uncertainty(std::span<const Real> noisy, std::span<Real> clean,
                                                std::span<Real> uncertainty);

  /// Either of the two: `uncertainty` may be empty.
  std::vector<Outcome> denoise_watched(std::span<const Real> noisy, std::span<Real> clean,
                                       std::span<Real> uncertainty, const Watcher& watcher);

  /// Queues the same work on the caller's stream. Unless the options give the noise model or its
  /// correlation, this first waits for a copy of at most 64 spectra to the host. It waits for all
  /// the work with `pool`, with `despike` on a map, for a derivative with no given order, and
  /// where `Method::me` picks its settings.
  void denoise_on_device(const DeviceSpectra<Real>& spectra);

  /// What `denoise` would estimate. Give it as an option to filter a data set in several batches.
  [[nodiscard]] NoiseModel noise_model(std::span<const Real> noisy) const;
  /// That model's part for `Options::noise_correlation`.
  [[nodiscard]] double noise_correlation(std::span<const Real> noisy) const;

  [[nodiscard]] std::size_t points() const;
  /// `cpu` or `cuda`, never `automatic`: that of the last batch, or before any, of a large one.
  [[nodiscard]] Backend backend() const;
  /// Such as "cpu (avx2, 8 threads)".
  [[nodiscard]] std::string description() const;

 private:
  std::vector<Outcome> run(std::span<const Real> noisy, std::span<Real> clean, Real* uncertainty,
                           const Watcher& watcher = {});

  struct State;
  std::unique_ptr<State> state_;
};

/// The one-call form.
std::vector<Outcome> denoise(std::span<const float> noisy, std::span<float> clean,
                             std::size_t points, const Options& options = {});
std::vector<Outcome> denoise(std::span<const double> noisy, std::span<double> clean,
                             std::size_t points, const Options& options = {});

struct Device {
  Backend backend = Backend::cpu;
  bool usable = false;
  /// What it is, or why it cannot run.
  std::string description;
};

std::vector<Device> devices();

const char* version();

}  // namespace entrospec
