#include <cstdlib>
#include <string>

#include "entrospec/error.hpp"
#include "simd/lane_kernels.hpp"
#include "simd/pool_kernels.hpp"

namespace entrospec::simd {

template <class Real>
std::vector<const LaneKernels<Real>*> usable_lane_kernels() {
#ifdef ENTROSPEC_ONLY_VECTOR_BYTES
  return {&lane_kernels_of_width<Real, ENTROSPEC_ONLY_VECTOR_BYTES>()};
#else
  std::vector<const LaneKernels<Real>*> usable{&lane_kernels_of_width<Real, 16>()};
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    usable.push_back(&lane_kernels_of_width<Real, 32>());
    if (__builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512bw")) {
      usable.push_back(&lane_kernels_of_width<Real, 64>());
    }
  }
#endif
  return usable;
#endif
}

template <class Real>
const LaneKernels<Real>& pick_lane_kernels(int length) {
  const auto usable = usable_lane_kernels<Real>();
  const char* wanted = std::getenv("ENTROSPEC_SIMD");
  if (wanted == nullptr || *wanted == '\0')
    return length > 32768 ? *usable.front() : *usable.back();
  std::string names;
  for (const LaneKernels<Real>* kernels : usable) {
    if (std::string(wanted) == kernels->name) return *kernels;
    names += std::string(" ") + kernels->name;
  }
  throw Error("ENTROSPEC_SIMD is '" + std::string(wanted) + "', but this CPU runs only:" + names);
}

template <class Real>
const PoolKernels<Real>& pick_pool_kernels() {
#ifdef ENTROSPEC_ONLY_VECTOR_BYTES
  return pool_kernels_of_width<Real, ENTROSPEC_ONLY_VECTOR_BYTES>();
#elif defined(__x86_64__)
  const std::size_t bytes = pick_lane_kernels<Real>(0).lanes * sizeof(Real);
  if (bytes == 16) return pool_kernels_of_width<Real, 16>();
  return bytes == 64 ? pool_kernels_of_width<Real, 64>() : pool_kernels_of_width<Real, 32>();
#else
  return pool_kernels_of_width<Real, 16>();
#endif
}

template const PoolKernels<float>& pick_pool_kernels();
template const PoolKernels<double>& pick_pool_kernels();
template std::vector<const LaneKernels<float>*> usable_lane_kernels();
template std::vector<const LaneKernels<double>*> usable_lane_kernels();
template const LaneKernels<float>& pick_lane_kernels(int);
template const LaneKernels<double>& pick_lane_kernels(int);

}  // namespace entrospec::simd
