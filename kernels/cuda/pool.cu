// The one kernel of --pool that is not a library call.
#include "cuda/launches.hpp"
#include "cuda/warp.cuh"
#include "residual_peak.hpp"

namespace entrospec::cuda {
namespace {

__global__ void __launch_bounds__(block_threads)
    residual_peak_kernel(double* residuals, double* spare, const double* inverse_noise,
                         ChunkShape shape, double* peaks) {
  const std::size_t pixel = warp_index();
  if (pixel >= shape.count) return;
  const std::size_t row = pixel * shape.points;
  const double peak = kernels::squared_residual_peak<Warp<double>>(
      residuals + row, spare + row, inverse_noise, static_cast<int>(shape.points));
  if (Warp<double>::rank() == 0) peaks[pixel] = sqrt(peak);
}

}  // namespace

void launch_residual_peaks(double* residuals, double* spare, const double* inverse_noise,
                           ChunkShape shape, double* peaks, cudaStream_t stream) {
  launch("residual_peak_kernel", residual_peak_kernel, warp_each(shape.count), stream, residuals,
         spare, inverse_noise, shape, peaks);
}

}  // namespace entrospec::cuda
