#include "pipeline/run/diagnostics.hpp"

#include <fmt/core.h>

#include <cmath>

#include "base/option_names.hpp"
#include "io/region_values.hpp"
#include "io/text/csv_writer.hpp"

namespace entrospec::pipeline {
namespace {

void name_spectrum(std::vector<std::size_t>& named, std::size_t index) {
  if (named.size() < max_named_spectra) named.push_back(index);
}

}  // namespace

void Tally::add(std::span<const Outcome> outcomes, std::size_t first) {
  const auto count = [](std::size_t& counter, bool condition) { counter += condition ? 1 : 0; };
  spectra += outcomes.size();
  for (const Outcome& outcome : outcomes) {
    count(constant, outcome.status == Status::constant);
    count(empty, outcome.status == Status::empty);
    count(not_positive, outcome.status == Status::not_positive);
    count(with_gaps, outcome.gaps > 0 && outcome.status != Status::empty);
    count(with_spikes, outcome.spikes > 0);
    count(unusual, outcome.unusual);
    count(suspicious, outcome.residual_score > suspicious_residual);
    count(measured, outcome.cutoff > 0);
    count(ambiguous, outcome.status == Status::ambiguous);
    cutoff_sum += outcome.cutoff;
    if (outcome.status == Status::ambiguous) name_spectrum(first_ambiguous, first);
    if (outcome.residual_score > suspicious_residual) name_spectrum(first_suspicious, first);
    ++first;
  }
}

void Tally::add(const Tally& other) {
  for (const auto field :
       {&Tally::spectra, &Tally::constant, &Tally::empty, &Tally::not_positive, &Tally::with_gaps,
        &Tally::with_spikes, &Tally::unusual, &Tally::suspicious, &Tally::measured,
        &Tally::cutoff_sum, &Tally::ambiguous}) {
    this->*field += other.*field;
  }
  for (const std::size_t index : other.first_ambiguous) name_spectrum(first_ambiguous, index);
  for (const std::size_t index : other.first_suspicious) name_spectrum(first_suspicious, index);
}

std::vector<std::pair<std::size_t, const char*>> Tally::remarks() const {
  std::vector<std::pair<std::size_t, const char*>> all{
      {constant, "constant, passed through"},
      {empty, "empty, passed through"},
      {not_positive, "not positive at these settings, passed through (raise --floor)"},
      {ambiguous, "ambiguous: noise cannot be told from signal, so passed through"},
      {with_gaps, "with gaps, which stay gaps"},
      {with_spikes, "with spikes or dead channels (only --despike removes them)"},
      {unusual, "unusual for the map"},
      {suspicious, "whose residual does not look like noise"}};
  std::erase_if(all, [](const auto& remark) { return remark.first == 0; });
  return all;
}

std::vector<double> outcome_rows(std::span<const Outcome> outcomes) {
  std::vector<double> rows;
  rows.reserve(outcomes.size() * outcome_columns);
  for (const Outcome& o : outcomes) {
    rows.insert(rows.end(),
                {static_cast<double>(o.status), o.noise, 1.0 * o.cutoff, 1.0 * o.order,
                 o.residual_score, 1.0 * o.gaps, 1.0 * o.spikes, o.unusual ? 1.0 : 0.0});
  }
  return rows;
}

void write_diagnostics(const io::Path& path, const std::vector<io::Region>& regions,
                       const std::vector<std::size_t>& indices) {
  std::optional<io::StagedFile> staged;
  const io::File output = io::File::standard_output();
  const io::File& file = path == "-" ? output : staged.emplace(path).file();
  file.append(
      fmt::format("{}spectrum,status,noise,cutoff,order,residual_score,gaps,spikes,unusual\n",
                  indices.empty() ? "" : "region,name,"));
  for (std::size_t r = 0; r < regions.size(); ++r) {
    const std::string start =
        indices.empty() ? "" : fmt::format("{},{},", indices[r], io::csv_text(regions[r].name));
    for_each_chunk({0, regions[r].spectra()}, 16384, 1, [&](int, Chunk chunk) {
      std::vector<double> rows(chunk.count * outcome_columns);
      io::read_rows(regions[r], chunk, rows.data());
      std::string text;
      for (std::size_t i = 0; i < chunk.count; ++i) {
        const double* row = &rows[i * outcome_columns];
        text += fmt::format("{}{},{},{:.6g},{},{},{:.2f},{},{},{}\n", start, chunk.first + i,
                            name_of(static_cast<Status>(static_cast<int>(row[0]))), row[1], row[2],
                            row[3], row[4], row[5], row[6], row[7]);
      }
      file.append(text);
    });
  }
  if (staged) staged->commit();
}

}  // namespace entrospec::pipeline
