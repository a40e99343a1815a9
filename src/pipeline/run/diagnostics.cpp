#include "pipeline/run/diagnostics.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "base/option_checks.hpp"
#include "base/option_names.hpp"

namespace entrospec::pipeline {
namespace {

void name_spectrum(std::vector<std::size_t>& named, std::size_t index) {
  if (named.size() < max_named_spectra) named.push_back(index);
}

void name_patch(std::vector<std::pair<std::size_t, int>>& named,
                const std::pair<std::size_t, int>& place) {
  const auto same_point = [&](const auto& other) { return other.second == place.second; };
  if (named.size() < max_named_spectra && std::ranges::none_of(named, same_point))
    named.push_back(place);
}

constexpr std::size_t usual_columns = 8, picked_columns = 3;

std::string floor_text(float floor) {
  return floor == no_floor ? "none" : fmt::format("{}", floor);
}

}  // namespace

std::string PickedSettings::flags() const {
  return fmt::format("--order {} --floor {} --ends {} --polarity {}", order, floor, ends, polarity);
}

void to_json(nlohmann::json& json, const PickedSettings& picked) {
  json = {{"region", picked.region}, {"spectrum", picked.spectrum}, {"order", picked.order},
          {"floor", picked.floor},   {"ends", picked.ends},         {"polarity", picked.polarity}};
  if (const auto number = io::parse_number(picked.floor)) json["floor"] = *number;
}

void from_json(const nlohmann::json& json, PickedSettings& picked) {
  const nlohmann::json& floor = json.at("floor");
  picked = {json.at("region"), json.at("spectrum"),
            json.at("order"),  floor.is_string() ? floor.get<std::string>() : floor_text(floor),
            json.at("ends"),   json.at("polarity")};
}

void put_tally(const Tally& tally, io::Json& record) {
  nlohmann::json counts = tally;
  if (!tally.picked.empty()) record["picked"] = counts["picked"];
  counts.erase("picked");
  record["counts"] = counts;
}

Tally recorded_tally(const io::Json& record) {
  nlohmann::json counts = record.at("counts");
  counts["picked"] = record.value("picked", io::Json::array());
  return counts;
}

Remedies remedies_for(const Options& given, bool has_file_errors) {
  const std::string kinds =
      has_file_errors && !given.pool ? "SIGMA, counts or file" : "SIGMA or counts";
  const std::string noise = given.noise == Noise::automatic
                                ? "if you know the noise, give --noise " + kinds + "; or "
                                : "";
  return {!given.despike,
          noise +
              (given.method != Method::automatic ? "leave the method to the default; or " : "") +
              "measure with finer steps",
          given.derivative > 0};
}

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
    count(suspicious, is_suspicious(outcome));
    count(kept_noise, has_kept_noise(outcome));
    count(measured, outcome.cutoff > 0);
    count(ambiguous, outcome.status == Status::ambiguous);
    count(restored, outcome.restored_at >= 0);
    if (outcome.restored_at >= 0) name_patch(first_restored, {first, outcome.restored_at});
    cutoff_sum += outcome.cutoff;
    if (outcome.status == Status::ambiguous) name_spectrum(first_ambiguous, first);
    if (is_suspicious(outcome)) name_spectrum(first_suspicious, first);
    if (outcome.ends != Ends::automatic && picked.size() < max_recorded_settings)
      picked.push_back({0, first, outcome.order, floor_text(outcome.floor), name_of(outcome.ends),
                        name_of(outcome.polarity)});
    ++first;
  }
}

void Tally::add(const Tally& other) {
  for (const auto field :
       {&Tally::spectra, &Tally::constant, &Tally::empty, &Tally::not_positive, &Tally::with_gaps,
        &Tally::with_spikes, &Tally::unusual, &Tally::suspicious, &Tally::measured,
        &Tally::cutoff_sum, &Tally::ambiguous, &Tally::restored, &Tally::kept_noise}) {
    this->*field += other.*field;
  }
  for (const std::size_t index : other.first_ambiguous) name_spectrum(first_ambiguous, index);
  for (const std::size_t index : other.first_suspicious) name_spectrum(first_suspicious, index);
  for (const auto& place : other.first_restored) name_patch(first_restored, place);
  picked.insert(picked.end(), other.picked.begin(), other.picked.end());
  picked.resize(std::min(picked.size(), max_recorded_settings));
}

std::vector<std::pair<std::size_t, const char*>> Tally::remarks(const Remedies& remedies) const {
  std::vector<std::pair<std::size_t, const char*>> all{
      {constant, "constant, passed through"},
      {empty, "empty, passed through"},
      {not_positive, "not positive at these settings, passed through (raise --floor)"},
      {ambiguous, remedies.is_derivative
                      ? "ambiguous: noise cannot be told from signal for sure, so smoothed only as "
                        "far as it shows"
                      : "ambiguous: noise cannot be told from signal, so passed through"},
      {with_gaps, "with gaps, which stay gaps"},
      {with_spikes, remedies.despike ? "with spikes or dead channels (only --despike removes them)"
                                     : "with spikes or dead channels, which were removed"},
      {unusual, "unusual for the map"},
      {suspicious, "whose residual does not look like noise"},
      {remedies.is_derivative ? kept_noise : 0,
       "whose residual is far smaller than their noise, so that noise may have stayed"}};
  std::erase_if(all, [](const auto& remark) { return remark.first == 0; });
  return all;
}

std::string restored_text(const Tally& tally, const io::Region& region) {
  std::vector<std::string> places;
  places.reserve(tally.first_restored.size());
  const bool is_image = region.width() > 1 && region.width() < region.spectra();
  for (const auto& [pixel, point] : tally.first_restored) {
    places.push_back(fmt::format(
        "{} from {}",
        region.axis.values.empty()
            ? fmt::format("point {}", point)
            : std::string(
                  io::trim(fmt::format("{:.6g} {}", region.axis.values[point], region.axis.unit))),
        is_image ? fmt::format("line {}, sample {}", pixel / region.width(), pixel % region.width())
                 : fmt::format("spectrum {}", pixel)));
  }
  return fmt::format("{} pixel{} in patches got back a feature that pooling had taken: at {}{}",
                     tally.restored, tally.restored == 1 ? "" : "s", fmt::join(places, "; at "),
                     places.size() == max_named_spectra ? "; and perhaps more" : "");
}

std::size_t outcome_columns(std::size_t /*points*/, const Options& options) {
  return usual_columns + (picks_paper_settings(options) ? picked_columns : 0);
}

std::vector<double> outcome_rows(std::span<const Outcome> outcomes, std::size_t columns) {
  std::vector<double> rows;
  rows.reserve(outcomes.size() * columns);
  for (const Outcome& o : outcomes) {
    rows.insert(rows.end(),
                {static_cast<double>(o.status), o.noise, 1.0 * o.cutoff, 1.0 * o.order,
                 o.residual_score, 1.0 * o.gaps, 1.0 * o.spikes, o.unusual ? 1.0 : 0.0});
    if (columns > usual_columns)
      rows.insert(rows.end(),
                  {o.floor, static_cast<double>(o.ends), static_cast<double>(o.polarity)});
  }
  return rows;
}

std::string outcome_titles(std::size_t columns) {
  return std::string("status,noise,cutoff,order,residual_score,gaps,spikes,unusual") +
         (columns > usual_columns ? ",floor,ends,polarity" : "");
}

void write_outcome(std::span<const double> row, std::string_view start, std::string& text) {
  const auto name = [&]<class Enum>(Enum /*kind*/, std::size_t column) {
    return name_of(static_cast<Enum>(static_cast<int>(row[column])));
  };
  text += fmt::format("{}{},{:.6g},{},{},{:.2f},{},{},{}", start, name(Status{}, 0), row[1], row[2],
                      row[3], row[4], row[5], row[6], row[7]);
  if (row.size() > usual_columns) {
    text += row[9] == 0 ? ",,,"
                        : fmt::format(",{},{},{}", floor_text(static_cast<float>(row[8])),
                                      name(Ends{}, 9), name(Polarity{}, 10));
  }
  text += '\n';
}

}  // namespace entrospec::pipeline
