// Compiled once for each instruction set, with ENTROSPEC_VECTOR_BYTES and its flags. It must emit
// no shared inline function (tests/isa_symbols.sh checks), so it allocates nothing.
#include "simd/lane_kernels.hpp"

#include "residual_peak.hpp"
#include "simd/centre.hpp"
#include "simd/multiply.hpp"
#include "simd/pack_filter.hpp"
#include "simd/relayout.hpp"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

namespace entrospec::simd {
namespace {

/// Decaying tails reach denormal numbers, which are many times slower.
class FlushDenormals {
 public:
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;
#ifdef __x86_64__
  FlushDenormals() : saved_(_mm_getcsr()) { _mm_setcsr(saved_ | 0x8040U); }
  ~FlushDenormals() { _mm_setcsr(saved_); }

 private:
  unsigned saved_;
#else
  FlushDenormals() {}  // AArch64 has no such penalty.
#endif
};

constexpr const char* instruction_set(int bytes) {
  if (bytes > 16) return bytes == 64 ? "avx512" : "avx2";
#ifdef __ARM_NEON
  return "neon";
#else
  return "baseline";
#endif
}

template <class Team, class Real = RealOf<Team>>
std::size_t workspace_bytes(const LaneContext<Real>& context) {
  return PackFilter<Team>(context, nullptr, 0).workspace_bytes();
}

template <class Team, class Real = RealOf<Team>>
bool filter_pack(const LaneContext<Real>& context, Spectrum<Real>* spectra, int count,
                 bool measured) {
  const FlushDenormals flush;
  PackFilter<Team> pack(context, spectra, count, measured);
  return kernels::run_stages(pack);
}

template <class Team, class Real = RealOf<Team>>
bool filter_interleaved(const LaneContext<Real>& context, Spectrum<Real>* spectra,
                        std::size_t stride) {
  const FlushDenormals flush;
  PackFilter<Team> pack(context, spectra, Team::count, false, stride);
  return kernels::run_stages(pack);
}

template <class Team, class Real = RealOf<Team>>
void residual_peaks(const Real* rows, const Real* inverse_noise, std::size_t points, Real* scratch,
                    Real* peaks) {
  from_rows<Team>(rows, {Team::count, points, 0, Team::count}, scratch);
  auto* const residual = reinterpret_cast<ValueOf<Team>*>(scratch);
  const auto squares = kernels::squared_residual_peak<Team>(
      residual, residual + points, inverse_noise, static_cast<int>(points));
  for (int lane = 0; lane < Team::count; ++lane)
    peaks[lane] = static_cast<Real>(__builtin_sqrt(squares[lane]));
}

template <class Team, class Real = RealOf<Team>>
void inspect_pack(const LaneContext<Real>& context, Spectrum<Real>* spectra, int count,
                  Complex<Real>* coefficients) {
  const FlushDenormals flush;
  PackFilter<Team>(context, spectra, count).inspect(coefficients);
}

}  // namespace

template <class Real, int Bytes>
const LaneKernels<Real>& lane_kernels_of_width() {
  using Team = Lanes<Real, Bytes>;
  static constexpr LaneKernels<Real> table{instruction_set(Bytes),
                                           Team::count,
                                           workspace_bytes<Team>,
                                           filter_pack<Team>,
                                           filter_interleaved<Team>,
                                           inspect_pack<Team>,
                                           to_rows<Team>,
                                           from_rows<Team>,
                                           centre<Team>,
                                           multiply<Team>,
                                           residual_peaks<Team>};
  return table;
}

template const LaneKernels<float>& lane_kernels_of_width<float, ENTROSPEC_VECTOR_BYTES>();
template const LaneKernels<double>& lane_kernels_of_width<double, ENTROSPEC_VECTOR_BYTES>();

}  // namespace entrospec::simd
