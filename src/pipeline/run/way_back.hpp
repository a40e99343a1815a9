// Brings the filter's jobs back through one region's steps, to its sink.
#pragma once

#include "pipeline/run/run_region.hpp"

namespace entrospec::pipeline {

class WayBack {
 public:
  WayBack(const Task& task, int workers)
      : prepared_(task.prepared), sink_(task.sink), chunks_(workers) {}

  /// `filtered` is the job's result. Only a region that has steps looks at it.
  template <class Real>
  void take(int worker, const Job<Real>& job, const FilteredRows<double>& filtered) {
    const auto& steps = prepared_.steps;
    if (steps.empty()) {
      sink_.take(worker, job);
      return sink_.take_output(worker, job);
    }
    const auto outermost = std::ranges::find_if_not(steps, &Step::is_for_output);
    Held& held = chunks_[worker];
    held.own = back_through({outermost, steps.end()}, filtered, job.chunk());
    if (sink_.needs_input) held.input = io::read_rows(prepared_.region, job.chunk());
    const auto job_on = [&](FilteredRows<double>& rows) {
      Job<double> own = rows.job();
      own.input = held.input.data();
      own.first = job.first;
      own.scores = job.scores;
      return own;
    };
    sink_.take(worker, held.job = job_on(held.own));
    if (outermost == steps.begin() || !sink_.take_output)
      return sink_.take_output(worker, held.job);
    FilteredRows<double> output = back_through({steps.begin(), outermost}, held.own, job.chunk());
    sink_.take_output(worker, job_on(output));
  }

  template <class Real>
  void in_order(int worker, const Job<Real>& filtered, Tally& tally) const {
    const auto hand_on = [&](const auto& job) {
      sink_.in_order(worker, job);
      tally.add({job.outcomes, job.count}, job.first);
    };
    prepared_.steps.empty() ? hand_on(filtered) : hand_on(chunks_[worker].job);
  }

 private:
  struct Held {
    FilteredRows<double> own;
    std::vector<double> input;
    Job<double> job;
  };

  static FilteredRows<double> back_through(std::span<const std::shared_ptr<const Step>> steps,
                                           const FilteredRows<double>& inner, Chunk chunk) {
    if (steps.empty()) return inner;
    FilteredRows<double> rows = steps.back()->back(inner, chunk);
    for (std::size_t k = steps.size() - 1; k-- > 0;) rows = steps[k]->back(rows, chunk);
    return rows;
  }

  const PreparedRegion& prepared_;
  const Sink& sink_;
  std::vector<Held> chunks_;
};

}  // namespace entrospec::pipeline
