#include "pipeline/detours/detour.hpp"

#include <algorithm>

#include "io/region_values.hpp"

namespace entrospec::pipeline {
namespace {

struct OwnChunk {
  std::vector<double> input, output, uncertainty;
  std::vector<Outcome> outcomes;
  Job<double> job;
};

/// Errors are taken from the nearest point, since neighbouring ones are correlated.
template <class Real>
void bring_back(const PreparedRegion& prepared, const Job<Real>& inner, OwnChunk& own) {
  const Detour& detour = *prepared.detour;
  const auto points = static_cast<long>(prepared.region().points);
  const auto length = static_cast<long>(detour.inner.region().points);
  own.input = io::read_rows(prepared.region(), {inner.first, inner.count});
  own.output.resize(own.input.size());
  own.uncertainty.resize(inner.uncertainty != nullptr ? own.input.size() : 0);
  own.outcomes.assign(inner.outcomes, inner.outcomes + inner.count);
  const bool is_value = prepared.options.derivative == 0;
  for (long i = 0; i < std::ssize(own.outcomes); ++i) {
    Outcome& outcome = own.outcomes[i];
    const double start = detour.start(inner.first + i);
    const ShiftTaps taps(start);
    const auto place = [&](long j) { return i * length + std::clamp(j, 0L, length - 1); };
    const std::span given = std::span(own.input).subspan(i * points, points);
    const bool keeps_sign = is_value && std::ranges::none_of(given, [](double y) { return y < 0; });
    outcome.gaps = 0;
    for (long j = 0, k = i * points; j < points; ++j, ++k) {
      const auto nearest = place(j + std::lround(start));
      double value = taps.at(j, [&](long at) { return inner.output[place(at)]; });
      // Interpolation must not take counts below 0.
      if (keeps_sign && inner.output[nearest] >= 0) value = std::max(value, 0.0);
      const bool is_gap = !std::isfinite(given[j]);
      outcome.gaps += is_gap ? 1 : 0;
      own.output[k] = is_value ? detour.zero + detour.scale * value : value;
      if (is_gap || (is_value && outcome.status != Status::ok)) own.output[k] = given[j];
      if (inner.uncertainty != nullptr)
        own.uncertainty[k] = is_gap ? NAN : detour.scale * inner.uncertainty[nearest];
    }
    outcome.noise *= detour.scale;
    if (outcome.restored_at >= 0)
      outcome.restored_at = detour.own_point(inner.first + i, outcome.restored_at, points);
  }
  own.job = {.input = own.input.data(),
             .encoding = {io::SampleType::float64},
             .output = own.output.data(),
             .outcomes = own.outcomes.data(),
             .count = inner.count,
             .first = inner.first,
             .uncertainty = inner.uncertainty != nullptr ? own.uncertainty.data() : nullptr,
             .scores = inner.scores};
}

}  // namespace

int Detour::own_point(std::size_t spectrum, int inner_point, std::size_t points) const {
  const long point = inner_point - std::lround(start(spectrum));
  const long last = static_cast<long>(points) - 1;
  if (shifts) return static_cast<int>(std::clamp(point, 0L, last));
  return point < 0 || point > last ? -1 : static_cast<int>(point);
}

Sink sink_by_detour(const PreparedRegion& prepared, const Sink& sink) {
  const auto chunks = std::make_shared<std::vector<OwnChunk>>();
  return {.needs_uncertainty = sink.needs_uncertainty,
          .needs_scores = sink.needs_scores,
          .start =
              [=, &sink](int workers, const RunFacts& facts) {
                chunks->resize(workers);
                if (sink.start) sink.start(workers, facts);
              },
          .take =
              [=, &prepared, &sink](int worker, const auto& job) {
                bring_back(prepared, job, (*chunks)[worker]);
                sink.take(worker, (*chunks)[worker].job);
              },
          .in_order = [=, &sink](
                          int worker,
                          const auto& /*job*/) { sink.in_order(worker, (*chunks)[worker].job); }};
}

void check_detours(bool together, const std::set<Alignment>& align, const Options& options) {
  if ((together || !align.empty()) && !options.pool)
    throw OptionError("--together and --align need --pool");
  if (together && align.contains(Alignment::energy))
    throw OptionError("--together conflicts with --align energy; give one of them");
  if (together && (options.derivative > 0 || options.order))
    throw OptionError("--together conflicts with --derivative and --order, which are for one axis");
}

}  // namespace entrospec::pipeline
