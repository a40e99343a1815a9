// One region, filtered into memory.
#pragma once

#include "pipeline/angles/map_phases.hpp"
#include "pipeline/run/request.hpp"

namespace entrospec::pipeline {

class HeldRegion {
 public:
  /// Told of spectra that are done, or of none.
  using Advance = std::function<void(std::size_t spectra)>;

  /// `options` have the region's axis.
  HeldRegion(const Region& region, Options options, bool finds_uncertainty);

  /// Each group of spectra gets a noise model of its own, and so do all the others together.
  void filter(std::vector<std::vector<std::size_t>> groups, FilterCache<double>& cache,
              const Advance& advance);
  /// Makes a spectrum ambiguous after all.
  void pass_through(std::size_t spectrum);

  [[nodiscard]] Status status(std::size_t spectrum) const { return outcomes_[spectrum].status; }
  [[nodiscard]] Tally tally() const;
  [[nodiscard]] const RunFacts& facts() const { return facts_; }
  /// The values come last, since the others are worked out from them.
  std::shared_ptr<const io::Samples> take(Holds holds);

 private:
  void filter_rows(const std::vector<std::size_t>& rows, const Options& options,
                   FilterCache<double>& cache, const Advance& advance);

  [[nodiscard]] std::shared_ptr<const io::Samples> in_working_type(
      const std::shared_ptr<std::vector<double>>& values) const;

  /// With its phases unwrapped.
  Region region_;
  std::shared_ptr<const io::Samples> given_;
  Options options_;
  std::optional<MapPhases> map_phases_;
  std::shared_ptr<std::vector<double>> clean_ = std::make_shared<std::vector<double>>();
  /// Null unless it is wanted.
  std::shared_ptr<std::vector<double>> uncertainty_;
  std::vector<Outcome> outcomes_;
  RunFacts facts_;
};

}  // namespace entrospec::pipeline
