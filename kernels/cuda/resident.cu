// The steps that clean, sum and move the rows and the scores of a map on the card.
#include "cuda/steps.cuh"
#include "maps/pixel.hpp"

namespace entrospec::cuda {

template <class Real>
struct Runner<kernels::CleanRows<Real>> {
  using Team = Warp<Real>;

  __device__ static void run(const kernels::CleanRows<Real>& step, std::size_t item) {
    const int points = step.points;
    const Real* given = step.given + (step.numbers != nullptr ? step.numbers[item] : item) * points;
    Real* const row = step.rows + item * points;
    Outcome outcome;
    if (!kernels::is_finite(distances_in(given, points))) {
      kernels::repair<Team>({.points = points}, given, row, step.spare + item * points, outcome);
      given = row;
    }
    for (int j = Team::rank(); j < points; j += Team::size) row[j] = given[j] - step.zero;
    Team::sync();
    if (outcome.status == Status::ok && distances_in(row, points) == 0 &&
        static_cast<float>(row[0]) != step.no_count)
      outcome.status = Status::constant;
    if (outcome.status == Status::ok && step.has_screen &&
        !kernels::passes_screen<Team>(step.screen, row, points))
      outcome.status = Status::empty;
    Team::sync();
    if (Team::rank() > 0) return;
    if (outcome.status != Status::ok) row[0] = kernels::not_a_number<Real>;
    step.repairs[item] = {outcome.gaps, static_cast<std::int16_t>(outcome.spikes), outcome.status};
  }
};

template <class Real>
struct Runner<kernels::SumRows<Real>> {
  using Team = Warp<Real>;

  __device__ static void run(const kernels::SumRows<Real>& step, std::size_t item) {
    for (int j = Team::rank(); j < step.points; j += Team::size) {
      double sum = 0;
      for (std::size_t i = step.starts[item]; i < step.starts[item + 1]; ++i) {
        const Real* const row = step.rows + (i - step.starts[0]) * step.points;
        if (kernels::is_finite(row[0])) sum += double{row[j]} - step.offset[j];
      }
      step.sums[item * step.points + j] = static_cast<Real>(sum);
    }
  }
};

template <class Real>
struct Runner<kernels::ProjectRows<Real>> {
  using Team = Warp<double>;

  __device__ static void run(const kernels::ProjectRows<Real>& step, std::size_t item) {
    const Real* const row = step.rows + item * step.points;
    for (int k = 0; k < step.rank; ++k) {
      double sum = 0;
      for (int j = Team::rank(); j < step.points; j += Team::size)
        sum += (row[j] - step.offset[j]) * step.readers[k * step.points + j];
      kernels::publish<Team>(step.scores[item * step.rank + k], Team::sum(sum));
    }
  }
};

template <class Real>
struct Runner<kernels::MoveRows<Real>> {
  using Team = Warp<Real>;

  __device__ static void run(const kernels::MoveRows<Real>& step, std::size_t item) {
    const auto row_in = [&](const auto& rows) {
      return rows.first + item / step.rows_in_sheet * rows.sheet_pitch +
             item % step.rows_in_sheet * rows.row_pitch;
    };
    Real* const to = row_in(step.to);
    kernels::for_each_value<Team>(
        row_in(step.from), 0, static_cast<int>(step.values),
        [&](int j, Real value) { to[j] = step.adds ? to[j] + value : value; });
  }
};

template <class Real>
struct Runner<kernels::PlaceRows<Real>> {
  using Team = Warp<Real>;

  __device__ static void run(const kernels::PlaceRows<Real>& step, std::size_t item) {
    kernels::team_copy<Team>(step.rows + item * step.points, step.points, step.places[item]);
  }
};

template <class Real>
struct Runner<kernels::RestoreGaps<Real>> {
  using Team = Thread<Real>;

  __device__ static void run(const kernels::RestoreGaps<Real>& step, std::size_t item) {
    if (!kernels::is_finite(step.given[item])) step.result[item] = kernels::not_a_number<Real>;
  }
};

template <class Real>
struct Runner<kernels::MarkRarePixels<Real>> {
  using Team = Thread<Real>;

  __device__ static void run(const kernels::MarkRarePixels<Real>& step, std::size_t item) {
    const kernels::Planes<Real> pixel = step.planes.at(item);
    bool is_rare = false;
    for (int k = 0; k < pixel.rank; ++k) {
      is_rare = is_rare || kernels::stands_out(pixel(kernels::Scores::measured, k),
                                               less_rounding * step.strengths[k],
                                               pixel(kernels::Scores::noise, k));
    }
    step.peaks[item] = is_rare ? -pixel.peak() : pixel.peak();
  }
};

template <class Real>
struct Runner<kernels::CollectScores<Real>> {
  using Team = Thread<Real>;

  __device__ static void run(const kernels::CollectScores<Real>& step, std::size_t item) {
    const int count = step.planes.count(step.planes.rank);
    for (int k = 0; k < count; ++k)
      step.records[item * count + k] = step.planes.first[k * step.planes.pitch + step.pixels[item]];
  }
};

template <class Real>
void ResidentLaunches<Real>::run(const kernels::RowStep<Real>& step, cudaStream_t stream) {
  launch_step(step, stream);
}

template void ResidentLaunches<float>::run(const kernels::RowStep<float>&, cudaStream_t);
template void ResidentLaunches<double>::run(const kernels::RowStep<double>&, cudaStream_t);

}  // namespace entrospec::cuda
