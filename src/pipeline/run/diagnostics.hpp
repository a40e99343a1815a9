// Outcomes: counted for the summary, and listed for --diagnostics.
#pragma once

#include <span>

#include "entrospec/options.hpp"
#include "entrospec/outcome.hpp"
#include "io/record.hpp"

namespace entrospec::pipeline {

/// Above this Outcome::residual_score, what was removed does not look like noise.
inline constexpr float suspicious_residual = 4;
/// Below this, far less was removed than the noise that was found: noise has stayed in.
inline constexpr float too_quiet_residual = -6;

inline bool is_suspicious(const Outcome& outcome) {
  return outcome.residual_score > suspicious_residual;
}
inline bool has_kept_noise(const Outcome& outcome) {
  return outcome.residual_score < too_quiet_residual;
}

/// What a hint may advise: only options that were not given, and would be taken.
struct Remedies {
  bool despike = true;
  /// For a spectrum that is ambiguous.
  std::string ambiguity{};
  /// Noise that has stayed does a spectrum no harm, but a derivative turns it into lines.
  bool is_derivative = false;
};
Remedies remedies_for(const Options& given, bool has_file_errors);

inline constexpr std::size_t max_named_spectra = 8;

/// What --method me picked for one spectrum, as the flags spell it.
struct PickedSettings {
  std::size_t region = 0, spectrum = 0;
  int order = 0;
  std::string floor{}, ends{}, polarity{};

  [[nodiscard]] std::string flags() const;
};
void to_json(nlohmann::json& json, const PickedSettings& picked);
void from_json(const nlohmann::json& json, PickedSettings& picked);

/// The record has so many, and --diagnostics all.
inline constexpr std::size_t max_recorded_settings = 64;

struct Tally {
  std::size_t spectra = 0, constant = 0, empty = 0, not_positive = 0, ambiguous = 0;
  std::size_t with_gaps = 0, with_spikes = 0, unusual = 0, suspicious = 0, kept_noise = 0;
  /// Over the spectra whose noise was measured.
  std::size_t measured = 0, cutoff_sum = 0;
  /// The indices of the first few of each.
  std::vector<std::size_t> first_ambiguous{}, first_suspicious{};

  /// Pixels that the guard for maps gave something back to; and for the first few points at which
  /// it did, the first such pixel and the point.
  std::size_t restored = 0;

  std::vector<std::pair<std::size_t, int>> first_restored{};
  std::vector<PickedSettings> picked{};

  /// `first` is the index of the first of these spectra.
  void add(std::span<const Outcome> outcomes, std::size_t first);
  void add(const Tally& other);
  /// The counts that are not 0, each with what it counts.
  [[nodiscard]] std::vector<std::pair<std::size_t, const char*>> remarks(
      const Remedies& remedies) const;
};
// Earlier versions of the records lack the last few.
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Tally, spectra, constant, empty, not_positive,
                                                with_gaps, with_spikes, unusual, suspicious,
                                                measured, cutoff_sum, ambiguous, first_ambiguous,
                                                first_suspicious, restored, first_restored,
                                                kept_noise, picked)

/// A record has the picked settings beside its counts.
void put_tally(const Tally& tally, io::Json& record);
Tally recorded_tally(const io::Json& record);

/// Where the guard for maps acted, and at what place on the axis.
std::string restored_text(const Tally& tally, const io::Region& region);

/// Outcomes are stored as rows of this many doubles, so that they resume and merge as values do.
/// Picked settings take three more.
std::size_t outcome_columns(std::size_t points, const Options& options);

std::vector<double> outcome_rows(std::span<const Outcome> outcomes, std::size_t columns);

std::string outcome_titles(std::size_t columns);
/// Adds one of those rows to `text`, as CSV that follows `start`.
void write_outcome(std::span<const double> row, std::string_view start, std::string& text);

}  // namespace entrospec::pipeline
