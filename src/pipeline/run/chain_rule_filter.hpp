// Gives a part of the pseudo-dielectric function, or its derivative, from filtered N, C and S.
#pragma once

#include <deque>

#include "pipeline/run/region_filter.hpp"

namespace entrospec::pipeline {

class ChainRuleFilter {
 public:
  ChainRuleFilter(const DielectricPart& part, const Options& options, const RunScope& scope);

  [[nodiscard]] int worker_count() const;
  [[nodiscard]] std::size_t chunk_spectra() const;
  [[nodiscard]] RunFacts facts() const;
  /// The job has rows, and the outcomes of its own input. A spectrum is ambiguous if any of its N,
  /// C and S is, and then its output is left to the caller unless it is a derivative.
  void run(int worker, const Job<double>& job) const;

 private:
  void apply_chain_rule(int worker, const Job<double>& job) const;

  const DielectricPart& part_;
  int derivative_;
  bool has_errors_;
  /// The first have one for each derivative, and the filters three.
  std::deque<FilterCache<double>> caches_;
  std::deque<RegionFilter<double>> filters_;
  /// For --method me, one for each worker. It filters epsilon itself, so that its settings repeat
  /// the result, and the chain rule only guides it.
  std::vector<SettingsPicker<double>> pickers_;
};

}  // namespace entrospec::pipeline
