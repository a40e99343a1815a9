// A device, and spectra that are on one.
#pragma once

#include <string>

#include "entrospec/outcome.hpp"

namespace entrospec {

struct Device {
  Backend backend = Backend::cpu;
  bool usable = false;
  /// What it is, or why it cannot run.
  std::string description;
};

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

}  // namespace entrospec
