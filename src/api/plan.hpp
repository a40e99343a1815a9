// What a plan's handle holds. entrospec/plan.hpp says what each function does.
#pragma once

#include <functional>
#include <memory>
#include <span>

#include "entrospec/device.hpp"

namespace entrospec::api {

template <class Real>
class Plan {
 public:
  Plan(std::size_t points, const Options& options);
  ~Plan();

  /// `output` has room for as many values as `noisy`, and so has `uncertainty` unless it is null.
  /// `outcomes` has one for each spectrum, with its default value.
  void run_into(Outcome* outcomes, std::span<const Real> noisy, Real* output, Real* uncertainty,
                const std::function<void(std::size_t more)>& watcher = {});
  std::vector<Outcome> run(std::span<const Real> noisy, Real* output, Real* uncertainty) {
    std::vector<Outcome> outcomes(noisy.size() / points());
    run_into(outcomes.data(), noisy, output, uncertainty);
    return outcomes;
  }
  void denoise_on_device(const DeviceSpectra<Real>& spectra);

  [[nodiscard]] NoiseModel noise_model(std::span<const Real> noisy) const;
  [[nodiscard]] std::size_t points() const;
  [[nodiscard]] Backend backend() const;
  [[nodiscard]] std::string description() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace entrospec::api
