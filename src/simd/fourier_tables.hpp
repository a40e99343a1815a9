// Twiddle factors for the transforms of fourier.hpp.
#pragma once

#include <array>
#include <vector>

#include "arithmetic.hpp"

namespace entrospec::simd {

template <class Real>
struct FourierStage {
  int radix;
  int block;  ///< The length of the transforms that this stage starts.
  const kernels::Complex<Real>* twiddles;
};

template <class Real>
struct FourierPlan {
  int length;
  /// Of the complex transform: length / 2, or that of the chirp-z convolution.
  int size;
  int stage_count;
  std::array<FourierStage<Real>, 24> stages;
  /// Where the complex transform leaves each frequency. Null for chirp-z, which needs no order.
  const int* position;
  /// exp(-2 pi i n / length), or the chirp exp(-pi i n^2 / length).
  const kernels::Complex<Real>* phases;
  const kernels::Complex<Real>* chirp_response;
};

template <class Real>
class FourierTables {
 public:
  explicit FourierTables(int length);
  FourierTables(const FourierTables&) = delete;
  FourierTables& operator=(const FourierTables&) = delete;

  [[nodiscard]] const FourierPlan<Real>& plan() const { return plan_; }

 private:
  FourierPlan<Real> plan_{};
  std::vector<int> position_;
  std::vector<kernels::Complex<Real>> twiddles_, phases_, chirp_response_;
};

}  // namespace entrospec::simd
