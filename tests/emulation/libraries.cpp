// Stand-ins for cuFFT and cuBLAS that do the worst that their manuals allow.
#include <cublas_v2.h>
#include <cufft.h>
#include <fftw3.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <map>
#include <mutex>
#include <numeric>
#include <vector>

#include "internal.hpp"

struct cublasContext {
  int device = emulation::current_device();
  cudaStream_t stream = nullptr;
};

namespace emulation {
namespace {

using Complex = std::complex<double>;

struct FourierPlan {
  std::size_t length, batch;
  cufftType type = CUFFT_R2C;
  /// In Reals.
  std::size_t real_pitch, pairs_pitch;
  int device = current_device();
  cudaStream_t stream = nullptr;
  bool allocates = true;
  void* work = nullptr;

  [[nodiscard]] std::size_t work_bytes() const { return batch * length * sizeof(float); }
};

template <Part Own>
bool fails(const char* function) {
  require_running<Own>();
  return is_injected_fault(function) || loss_of(current_device()) != cudaSuccess;
}

/// What a function's results are multiplied by.
double spoiling(const char* function) {
  const char* const name = std::getenv("ENTROSPEC_EMULATED_SPOILT");
  return name != nullptr && std::string_view(name) == function ? 1.01 : 1;
}

void require_own_device(int device) {
  require(device == current_device(), "a handle is destroyed under another device");
}

std::mutex plans_mutex;
std::map<cufftHandle, FourierPlan> plans;

/// `real` and `pairs` are the two sides of the transform; the plan's type says which is the input.
template <class Real>
void transform_rows(const FourierPlan& plan, bool forward, Real* real, Real* pairs) {
  const std::size_t width = 2 * (plan.length / 2 + 1);
  std::vector<double> samples(plan.length);
  std::vector<double> bins(width);
  auto* const complex = reinterpret_cast<fftw_complex*>(bins.data());
  const int length = static_cast<int>(plan.length);
  fftw_plan fftw = forward ? fftw_plan_dft_r2c_1d(length, samples.data(), complex, FFTW_ESTIMATE)
                           : fftw_plan_dft_c2r_1d(length, complex, samples.data(), FFTW_ESTIMATE);
  std::vector<double> partner;
  for (std::size_t row = 0; row < plan.batch;
       ++row, real += plan.real_pitch, pairs += plan.pairs_pitch) {
    std::vector<double>& input = forward ? samples : bins;
    std::copy_n(forward ? real : pairs, input.size(), input.begin());
    require(std::isfinite(std::reduce(input.begin(), input.end())),
            "a row that is not finite may spoil its neighbours");
    require(forward || (bins[1] == 0 && (length % 2 == 1 || bins.back() == 0)),
            "C2R needs real end bins");
    fftw_execute(fftw);
    // Only equal plans promise equal bytes.
    for (double& value : forward ? bins : samples)
      value *= 1 + std::numeric_limits<Real>::epsilon() * static_cast<double>(plan.batch % 2);
    // Two rows of an odd length may share one complex transform, and so its rounding.
    std::vector<double>& output = forward ? bins : samples;
    for (std::size_t j = 0; length % 2 == 1 && row % 2 == 1 && j < output.size(); ++j)
      output[j] += std::numeric_limits<Real>::epsilon() * partner[j];
    partner = output;
    if (setting("ENTROSPEC_EMULATED_WRONG", -1) == plan.device) samples[1] = bins[2] = 1e3;
    if (forward) {
      std::copy(bins.begin(), bins.end(), pairs);
    } else {
      std::copy(samples.begin(), samples.end(), real);
      std::fill_n(pairs, width, NAN);
    }
  }
  fftw_destroy_plan(fftw);
}

template <class Real>
cufftResult transform(const char* name, cufftHandle handle, cufftType type, Real* real,
                      void* pairs) {
  if (fails<Part::fourier>(name)) return CUFFT_EXEC_FAILED;
  const FourierPlan plan = [&] {
    const std::scoped_lock lock(plans_mutex);
    return plans.at(handle);
  }();
  require(plan.type == type, "the plan is of another type");
  if (!plan.allocates) require_on_device(plan.work, plan.work_bytes(), 256);
  require_on_device(real, plan.batch * plan.real_pitch * sizeof(Real), 2 * sizeof(Real));
  require_on_device(pairs, plan.batch * plan.pairs_pitch * sizeof(Real), 2 * sizeof(Real));
  enqueue(plan.stream, [=] {
    transform_rows(plan, type == CUFFT_R2C || type == CUFFT_D2Z, real, static_cast<Real*>(pairs));
  });
  return CUFFT_SUCCESS;
}

}  // namespace
}  // namespace emulation

using namespace emulation;

extern "C" {

cufftResult cufftCreate(cufftHandle* plan) {
  if (fails<Part::fourier>(__func__)) return CUFFT_INTERNAL_ERROR;
  const std::scoped_lock lock(plans_mutex);
  *plan = plans.empty() ? 1 : plans.rbegin()->first + 1;
  plans[*plan] = {};
  return CUFFT_SUCCESS;
}
cufftResult cufftSetAutoAllocation(cufftHandle plan, int allocates) {
  const std::scoped_lock lock(plans_mutex);
  require(plans.at(plan).batch == 0, "that must be set before the plan is made");
  plans.at(plan).allocates = allocates != 0;
  return CUFFT_SUCCESS;
}
cufftResult cufftMakePlanMany(cufftHandle handle, int rank, int* length, int* input_layout,
                              int input_stride, int input_pitch, int* output_layout,
                              int output_stride, int output_pitch, cufftType type, int batch,
                              size_t* work_bytes) {
  require(rank == 1 && input_layout != nullptr && output_layout != nullptr && input_stride == 1 &&
              output_stride == 1,
          "only rows with a pitch are emulated");
  require(batch > 0 && 1L * batch * *length < 1L << 31, "the batch is empty or too large");
  if (fails<Part::fourier>(__func__)) return CUFFT_INTERNAL_ERROR;
  const std::scoped_lock lock(plans_mutex);
  const bool forward = type == CUFFT_R2C || type == CUFFT_D2Z;
  FourierPlan& plan = plans.at(handle);
  require(plan.batch == 0, "a handle takes only one plan");
  plan.length = *length;
  plan.batch = batch;
  plan.type = type;
  plan.real_pitch = forward ? input_pitch : output_pitch;
  plan.pairs_pitch = 2 * static_cast<std::size_t>(forward ? output_pitch : input_pitch);
  *work_bytes = plan.work_bytes();
  return CUFFT_SUCCESS;
}
cufftResult cufftSetWorkArea(cufftHandle plan, void* work) {
  const std::scoped_lock lock(plans_mutex);
  plans.at(plan).work = work;
  return CUFFT_SUCCESS;
}
cufftResult cufftDestroy(cufftHandle plan) {
  require_running<Part::fourier>();
  const std::scoped_lock lock(plans_mutex);
  require_own_device(plans.at(plan).device);
  plans.erase(plan);
  return CUFFT_SUCCESS;
}
cufftResult cufftSetStream(cufftHandle plan, cudaStream_t stream) {
  const std::scoped_lock lock(plans_mutex);
  plans.at(plan).stream = stream;
  return CUFFT_SUCCESS;
}
cufftResult cufftExecR2C(cufftHandle plan, float* from, float2* to) {
  return transform(__func__, plan, CUFFT_R2C, from, to);
}
cufftResult cufftExecC2R(cufftHandle plan, float2* from, float* to) {
  return transform(__func__, plan, CUFFT_C2R, to, from);
}
cufftResult cufftExecD2Z(cufftHandle plan, double* from, double2* to) {
  return transform(__func__, plan, CUFFT_D2Z, from, to);
}
cufftResult cufftExecZ2D(cufftHandle plan, double2* from, double* to) {
  return transform(__func__, plan, CUFFT_Z2D, to, from);
}

cublasStatus_t cublasCreate(cublasHandle_t* handle) {
  if (fails<Part::blas>(__func__)) return CUBLAS_STATUS_NOT_INITIALIZED;
  *handle = new cublasContext;
  return CUBLAS_STATUS_SUCCESS;
}
cublasStatus_t cublasDestroy(cublasHandle_t handle) {
  require_running<Part::blas>();
  require_own_device(handle->device);
  delete handle;
  return CUBLAS_STATUS_SUCCESS;
}
cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream) {
  handle->stream = stream;
  return CUBLAS_STATUS_SUCCESS;
}
cublasStatus_t cublasDsyrk(cublasHandle_t handle, cublasFillMode_t fill,
                           cublasOperation_t operation, int size, int inner, const double* factor,
                           const double* a, int a_stride, const double* kept, double* c,
                           int c_stride) {
  if (fails<Part::blas>(__func__)) return CUBLAS_STATUS_EXECUTION_FAILED;
  require(fill == CUBLAS_FILL_MODE_UPPER && operation == CUBLAS_OP_N && *factor == 1 &&
              (*kept == 0 || *kept == 1) && a_stride == size && c_stride == size,
          "only a dense A A^T is emulated");
  require_on_device(a, sizeof(double) * size * inner, sizeof(double));
  require_on_device(c, sizeof(double) * size * size, sizeof(double));
  enqueue(handle->stream, [=, adds = *kept == 1, error = spoiling(__func__)] {
    for (int j = 0; j < size; ++j) {
      for (int i = 0; i <= j; ++i) {
        if (!adds) c[i + j * size] = 0;
        for (int k = 0; k < inner; ++k) c[i + j * size] += a[i + k * size] * a[j + k * size];
        c[i + j * size] *= error;
      }
    }
  });
  return CUBLAS_STATUS_SUCCESS;
}

}  // extern "C"
