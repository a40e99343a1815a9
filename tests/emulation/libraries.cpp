// Stand-ins for cuFFT, cuSOLVER and cuBLAS that do the worst that their manuals allow.
#include <cublas_v2.h>
#include <cufft.h>
#include <cusolverDn.h>
#include <fftw3.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <map>
#include <mutex>
#include <numeric>
#include <vector>

#include "internal.hpp"

struct cusolverDnContext {
  cudaStream_t stream = nullptr;
};
struct cublasContext {
  cudaStream_t stream = nullptr;
};

namespace emulation {
namespace {

using Complex = std::complex<double>;

struct FourierPlan {
  std::size_t length, batch;
  cufftType type;
  cudaStream_t stream = nullptr;
};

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
  for (std::size_t row = 0; row < plan.batch; ++row, real += plan.length, pairs += width) {
    std::vector<double>& input = forward ? samples : bins;
    std::copy_n(forward ? real : pairs, input.size(), input.begin());
    require(std::isfinite(std::reduce(input.begin(), input.end())),
            "a row that is not finite may spoil its neighbours");
    require(forward || (bins[1] == 0 && (length % 2 == 1 || bins.back() == 0)),
            "C2R needs real end bins");
    fftw_execute(fftw);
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
  if (is_injected_fault(name)) return CUFFT_EXEC_FAILED;
  const FourierPlan plan = [&] {
    const std::scoped_lock lock(plans_mutex);
    return plans.at(handle);
  }();
  require(plan.type == type, "the plan is of another type");
  require_on_device(real, plan.batch * plan.length * sizeof(Real), 2 * sizeof(Real));
  require_on_device(pairs, plan.batch * (plan.length / 2 + 1) * 2 * sizeof(Real), 2 * sizeof(Real));
  enqueue(plan.stream, [=] {
    transform_rows(plan, type == CUFFT_R2C || type == CUFFT_D2Z, real, static_cast<Real*>(pairs));
  });
  return CUFFT_SUCCESS;
}

/// Returns the order of the first minor that is not positive, or 0. It wipes the upper triangle.
int cholesky(Complex* a, int size, int stride) {
  for (int j = 0; j < size; ++j) {
    for (int i = j; i < size; ++i) {
      Complex sum = a[i + j * stride];
      for (int k = 0; k < j; ++k) sum -= a[i + k * stride] * std::conj(a[j + k * stride]);
      if (i == j && !(sum.real() > 0)) return j + 1;
      a[i + j * stride] = i == j ? std::sqrt(sum.real()) : sum / a[j + j * stride].real();
      if (i > j) a[j + i * stride] = NAN;
    }
  }
  return 0;
}

void substitute(const Complex* l, int size, int stride, Complex* x) {
  for (int i = 0; i < size; ++i) {
    for (int k = 0; k < i; ++k) x[i] -= l[i + k * stride] * x[k];
    x[i] /= l[i + i * stride].real();
  }
  for (int i = size - 1; i >= 0; --i) {
    for (int k = i + 1; k < size; ++k) x[i] -= std::conj(l[k + i * stride]) * x[k];
    x[i] /= l[i + i * stride].real();
  }
}

/// One-sided Jacobi rotations, which need a positive definite matrix.
void eigenpairs(double* a, std::ptrdiff_t size, double* values) {
  // The shift makes it so.
  double shift = 1;
  for (std::ptrdiff_t p = 0; p < size; ++p)
    shift += std::abs(a[p * (size + 1)]) / static_cast<double>(size);
  for (std::ptrdiff_t p = 0; p < size; ++p) a[p * (size + 1)] += shift;
  const auto dot = [&](std::ptrdiff_t p, std::ptrdiff_t q) {
    return std::inner_product(a + p * size, a + (p + 1) * size, a + q * size, 0.0);
  };
  for (int sweep = 0; sweep < 12; ++sweep) {
    for (std::ptrdiff_t p = 0; p < size; ++p) {
      for (std::ptrdiff_t q = p + 1; q < size; ++q) {
        // This angle also puts the longer column last.
        const double angle = std::atan2(2 * dot(p, q), dot(q, q) - dot(p, p)) / 2;
        const Complex turn = std::polar(1.0, angle);
        for (std::ptrdiff_t i = 0; i < size; ++i) {
          const Complex turned = Complex(a[p * size + i], a[q * size + i]) * turn;
          a[p * size + i] = turned.real();
          a[q * size + i] = turned.imag();
        }
      }
    }
  }
  for (std::ptrdiff_t p = 0; p < size; ++p) {
    values[p] = std::sqrt(dot(p, p));
    for (std::ptrdiff_t i = 0; i < size; ++i) a[p * size + i] /= values[p];
    values[p] -= shift;
  }
}

template <class Real>
cublasStatus_t gram(cublasHandle_t handle, bool is_plain, int size, int inner, const Real* a,
                    Real* c) {
  require(is_plain, "only a dense A A^T is emulated");
  require_on_device(a, sizeof(Real) * size * inner, sizeof(Real));
  require_on_device(c, sizeof(Real) * size * size, sizeof(Real));
  enqueue(handle->stream, [=] {
    for (int j = 0; j < size; ++j) {
      for (int i = 0; i <= j; ++i) {
        c[i + j * size] = 0;
        for (int k = 0; k < inner; ++k) c[i + j * size] += a[i + k * size] * a[j + k * size];
      }
    }
  });
  return CUBLAS_STATUS_SUCCESS;
}

}  // namespace
}  // namespace emulation

using namespace emulation;

extern "C" {

cufftResult cufftPlanMany(cufftHandle* plan, int rank, int* length, int* input_layout,
                          int /*stride*/, int /*distance*/, int* output_layout, int /*stride*/,
                          int /*distance*/, cufftType type, int batch) {
  require(rank == 1 && input_layout == nullptr && output_layout == nullptr,
          "only dense rows are emulated");
  require(batch > 0 && 1L * batch * *length < 1L << 31, "the batch is empty or too large");
  if (is_injected_fault(__func__)) return CUFFT_ALLOC_FAILED;
  const std::scoped_lock lock(plans_mutex);
  *plan = plans.empty() ? 1 : plans.rbegin()->first + 1;
  plans[*plan] = {static_cast<std::size_t>(*length), static_cast<std::size_t>(batch), type};
  return CUFFT_SUCCESS;
}
cufftResult cufftDestroy(cufftHandle plan) {
  const std::scoped_lock lock(plans_mutex);
  require(plans.erase(plan) == 1, "no such plan");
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

cusolverStatus_t cusolverDnCreate(cusolverDnHandle_t* handle) {
  *handle = new cusolverDnContext;
  return CUSOLVER_STATUS_SUCCESS;
}
cusolverStatus_t cusolverDnDestroy(cusolverDnHandle_t handle) {
  delete handle;
  return CUSOLVER_STATUS_SUCCESS;
}
cusolverStatus_t cusolverDnSetStream(cusolverDnHandle_t handle, cudaStream_t stream) {
  handle->stream = stream;
  return CUSOLVER_STATUS_SUCCESS;
}
cusolverStatus_t cusolverDnZpotrfBatched(cusolverDnHandle_t handle, cublasFillMode_t fill, int size,
                                         double2* matrices[], int stride, int* failures,
                                         int batch) {
  require(fill == CUBLAS_FILL_MODE_LOWER, "only the lower triangle is emulated");
  require_on_device(matrices, batch * sizeof(void*), sizeof(void*));
  require_on_device(failures, batch * sizeof(int), sizeof(int));
  enqueue(handle->stream, [=] {
    for (int i = 0; i < batch; ++i)
      failures[i] = cholesky(reinterpret_cast<Complex*>(matrices[i]), size, stride);
  });
  return CUSOLVER_STATUS_SUCCESS;
}
cusolverStatus_t cusolverDnZpotrsBatched(cusolverDnHandle_t handle, cublasFillMode_t fill, int size,
                                         int right_sides, double2* factors[], int stride,
                                         double2* solutions[], int /*stride*/, int* failure,
                                         int batch) {
  require(fill == CUBLAS_FILL_MODE_LOWER && right_sides == 1, "potrsBatched takes one right side");
  require_on_device(solutions, batch * sizeof(void*), sizeof(void*));
  require_on_device(failure, sizeof(int), sizeof(int));
  enqueue(handle->stream, [=] {
    *failure = 0;
    for (int i = 0; i < batch; ++i)
      substitute(reinterpret_cast<Complex*>(factors[i]), size, stride,
                 reinterpret_cast<Complex*>(solutions[i]));
  });
  return CUSOLVER_STATUS_SUCCESS;
}
cusolverStatus_t cusolverDnDsyevd_bufferSize(cusolverDnHandle_t /*handle*/,
                                             cusolverEigMode_t /*mode*/, cublasFillMode_t /*fill*/,
                                             int size, const double* /*matrix*/, int /*stride*/,
                                             const double* /*values*/, int* work_size) {
  *work_size = 3 * size;
  return CUSOLVER_STATUS_SUCCESS;
}
cusolverStatus_t cusolverDnDsyevd(cusolverDnHandle_t handle, cusolverEigMode_t /*mode*/,
                                  cublasFillMode_t /*fill*/, int size, double* matrix, int stride,
                                  double* values, double* work, int work_size, int* failure) {
  require(stride == size && work_size >= 3 * size, "syevd's sizes are wrong");
  require_on_device(work, work_size * sizeof(double), sizeof(double));
  enqueue(handle->stream, [=] {
    eigenpairs(matrix, size, values);
    *failure = 0;
  });
  return CUSOLVER_STATUS_SUCCESS;
}

cublasStatus_t cublasCreate(cublasHandle_t* handle) {
  *handle = new cublasContext;
  return CUBLAS_STATUS_SUCCESS;
}
cublasStatus_t cublasDestroy(cublasHandle_t handle) {
  delete handle;
  return CUBLAS_STATUS_SUCCESS;
}
cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream) {
  handle->stream = stream;
  return CUBLAS_STATUS_SUCCESS;
}
cublasStatus_t cublasSsyrk(cublasHandle_t handle, cublasFillMode_t fill,
                           cublasOperation_t operation, int size, int inner, const float* factor,
                           const float* a, int a_stride, const float* kept, float* c,
                           int c_stride) {
  return gram(handle,
              fill == CUBLAS_FILL_MODE_UPPER && operation == CUBLAS_OP_N && *factor == 1 &&
                  *kept == 0 && a_stride == size && c_stride == size,
              size, inner, a, c);
}
cublasStatus_t cublasDsyrk(cublasHandle_t handle, cublasFillMode_t fill,
                           cublasOperation_t operation, int size, int inner, const double* factor,
                           const double* a, int a_stride, const double* kept, double* c,
                           int c_stride) {
  return gram(handle,
              fill == CUBLAS_FILL_MODE_UPPER && operation == CUBLAS_OP_N && *factor == 1 &&
                  *kept == 0 && a_stride == size && c_stride == size,
              size, inner, a, c);
}

}  // extern "C"
