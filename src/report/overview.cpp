#include "report/overview.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "io/steps.hpp"
#include "io/text/csv_writer.hpp"
#include "noise/sample.hpp"
#include "pipeline/angles/pairs.hpp"

namespace entrospec::report {
namespace {

std::string what_to_check(const SpectrumView& view, const RegionSurvey& survey) {
  constexpr std::size_t most_named = 3;
  const std::size_t count = survey.flagged_count;
  if (count == 0) return {};
  if (view.region.spectra() == 1) return pixel_states.at(survey.flagged.front().state);
  std::vector<std::string> named;
  for (const Flagged& one :
       std::span(survey.flagged).first(std::min(survey.flagged.size(), most_named))) {
    const std::string place = view.place_of(one.index);
    named.push_back(fmt::format("{} ({})", escaped(place.substr(place.find(' ') + 1), 40),
                                pixel_states.at(one.state)));
  }
  return fmt::format("{} spectr{}: {}{}", count, count == 1 ? "um" : "a", fmt::join(named, "; "),
                     count > named.size() ? "; and more" : "") +
         (survey.tally.with_spikes > 0 && !view.options.despike ? ". --despike removes spikes"
                                                                : "");
}

/// By its place on the page, since two regions may stem from one table.
std::string link_to(const RegionVerdict& verdict, std::size_t place, std::size_t drawn) {
  return fmt::format("<a href='#{}' data-region='{}'>{}: {}</a>",
                     place < drawn ? fmt::format("region-{}", place) : "explorer", place,
                     verdict.origin, verdict.name);
}

std::string summary_list(std::string_view noise, std::string_view removed, std::string check,
                         bool has_notes) {
  if (has_notes) check += check.empty() ? "See the notes below." : " See the notes below, too.";
  return fmt::format(
      "<dl class='verdict {}' id='summary'><dt>Noise "
      "found</dt><dd>{}</dd><dt>Removed</dt><dd>{}</dd><dt>To check</dt><dd>{}</dd></dl>",
      check.empty() ? "good" : "bad", noise, removed,
      check.empty() ? "Nothing was flagged." : check);
}

std::string index_of(const std::vector<RegionVerdict>& verdicts, std::size_t drawn,
                     bool has_notes) {
  std::vector<std::size_t> order(verdicts.size());
  std::iota(order.begin(), order.end(), 0);
  const auto sound =
      std::ranges::stable_partition(order, [&](std::size_t r) { return verdicts[r].flagged > 0; });
  const auto flagged = static_cast<std::size_t>(sound.begin() - order.begin());
  std::vector<std::string> links;
  for (const std::size_t r : std::span(order).first(std::min<std::size_t>(flagged, 8)))
    links.push_back(link_to(verdicts[r], r, drawn));
  std::vector<double> gains;
  std::size_t spectra = 0;
  for (const RegionVerdict& verdict : verdicts) {
    spectra += verdict.spectra;
    if (verdict.gain > 0) gains.push_back(verdict.gain);
  }
  std::ranges::sort(gains);
  std::string html = summary_list(
      fmt::format("Each of the {} regions has its own, listed below. They hold {} spectra.",
                  verdicts.size(), spectra),
      gains.empty() ? "See each region."
                    : fmt::format("In the median region, the estimated error that is left is "
                                  "1/{:.1f} of what was removed.",
                                  gains[gains.size() / 2]),
      flagged == 0 ? ""
                   : fmt::format("{} region{}: {}{}.", flagged, flagged == 1 ? "" : "s",
                                 fmt::join(links, ", "), flagged > links.size() ? " and more" : ""),
      has_notes);
  html +=
      "<div id='index' tabindex='0' role='region' "
      "aria-label='Regions'><table><thead><tr><th>Region<th>Verdict<th>Size<th>Noise</thead>";
  for (const std::size_t r : order) {
    const RegionVerdict& verdict = verdicts[r];
    html += fmt::format("<tr class='{}'><td>{}<td>{}<td>{}<td>{}", verdict.flagged > 0 ? "bad" : "",
                        link_to(verdict, r, drawn),
                        verdict.flagged > 0 ? "Check: " + verdict.check : "Sound", verdict.size,
                        verdict.noise);
  }
  return html + "</table></div>";
}

std::string reduction_notice(const RegionSurvey& survey) {
  const auto [stride, bin, is_exact] = survey.reduction;
  std::vector<std::string> parts;
  if (stride > 1)
    parts.push_back(fmt::format("is sampled: it shows one {} in {}",
                                survey.lines > 1 ? "line and one sample" : "spectrum", stride));
  if (bin > 1)
    parts.push_back(fmt::format(
        "is binned: each point is the mean of {}, so raw values look less noisy than they are",
        bin));
  if (const auto& cube = survey.score_cube) {
    parts.emplace_back(
        "is rebuilt from the scores, with a rounded residual and one shape for all error bands");
    if (cube->approximated() > 0)
      parts.push_back(fmt::format("lacks what {} flagged pixels have beyond their scores",
                                  cube->approximated()));
  }
  if (!is_exact && !survey.score_cube)
    parts.emplace_back("rounds each spectrum to 16 bits of its range");
  if (parts.empty()) return {};
  return fmt::format(
      "To stay small, this view {}. The filter and the counts above took all the data.",
      fmt::join(parts, "; it "));
}

}  // namespace

RegionVerdict verdict_on(std::size_t origin, const SpectrumView& view, const RegionSurvey& survey) {
  const io::Region& region = view.region;
  const Removal& sums = survey.removal;
  const double removed = std::sqrt(sums.removed / sums.count);
  const double error = std::sqrt(sums.error / sums.count);
  std::vector<std::size_t> shape = region.shape;
  shape.push_back(region.points);
  RegionVerdict verdict{
      .origin = origin,
      .spectra = region.spectra(),
      .flagged = survey.flagged_count,
      .name = escaped(region.name, 60) +
              (region.conditions.sample.empty()
                   ? ""
                   : " <small>· " + escaped(region.conditions.sample, 40) + "</small>"),
      .size = fmt::format("{}", fmt::join(shape, " × ")),
      .noise = "none that could be told from the signal",
      .removed = "Nothing.",
      .check = what_to_check(view, survey),
      .gain = error > 0 ? removed / error : 0};
  if (sums.count == 0) return verdict;
  verdict.noise = fmt::format("about {:.3g}", survey.typical.outcome.noise);
  for (const char* mark = ": "; const auto& group : distinct_noise(survey.facts))
    verdict.noise += std::exchange(mark, "; ") + group.text();
  verdict.removed = fmt::format("{:.3g} (root mean square).", removed);
  if (verdict.gain > 0)
    verdict.removed +=
        fmt::format(" The error that is left is estimated at {:.3g}, or 1/{:.1f} of that.", error,
                    verdict.gain);
  return verdict;
}

std::string overview(const std::vector<RegionVerdict>& verdicts,
                     const std::vector<std::string>& notes, std::size_t drawn) {
  const RegionVerdict& first = verdicts.front();
  std::string html =
      verdicts.size() > 1
          ? index_of(verdicts, drawn, !notes.empty())
          : summary_list("A standard deviation of " + first.noise + ".", first.removed,
                         first.check.empty() ? "" : first.check + ".", !notes.empty());
  for (const std::string& note : std::span(notes).first(std::min<std::size_t>(notes.size(), 20)))
    html += "<p class='notice'>Note: " + escaped(note, 400) + ".</p>";
  return html;
}

io::Json explorer_region(std::size_t origin, const SpectrumView& view, const RegionSurvey& survey) {
  const auto cut = [](const std::string& whole, std::ptrdiff_t most) {
    std::string text = io::single_line(whole.substr(0, most));
    // These take up to six bytes each on the page.
    const auto is_escaped = [](char c) { return c == '<' || c == '"' || c == '\\'; };
    while (std::ssize(text) + 5 * std::ranges::count_if(text, is_escaped) > most) text.pop_back();
    return text;
  };
  const io::Region& region = view.region;
  const std::size_t stride = survey.reduction.stride;
  io::Json labels = io::Json::array();
  for (std::size_t i = 0; survey.lines == 1 && i < region.labels.size(); i += stride)
    labels.push_back(cut(region.labels[i], 60));
  Cube flagged_cube(survey.flagged_reduction);
  io::Json flagged = io::Json::array();
  for (const Flagged& one : survey.flagged) {
    flagged_cube.add(one.row);
    flagged.push_back(
        {{"index", one.index}, {"place", cut(view.place_of(one.index), 80)}, {"state", one.state}});
  }
  const std::vector<double> x = view.axis();
  io::Axis steps;
  if (const auto all = io::coordinates_with_times(region); survey.lines == 1 && !all.empty()) {
    steps = {{}, all.back().name, all.back().unit};
    for (std::size_t i = 0; i < all.back().values.size(); i += stride)
      steps.values.push_back(all.back().values[i]);
  }
  // The variance of a sum of points, over that for white noise. Wide bins are nearly white.
  double widening = 1;
  for (const auto& group : survey.facts.noise) {
    widening = std::max(widening, 1 + (sum_gain(group.model.correlations) - 1) /
                                          static_cast<double>(survey.reduction.bin));
  }
  return {{"number", origin},
          {"name", region.name.substr(0, 80)},
          {"xTitle", view.axis_title().substr(0, 60)},
          {"quantity", view.quantity().substr(0, 60)},
          {"isAngle", pipeline::has_angles(region) || !region.phases.empty()},
          {"reversed", view.runs_right_to_left()},
          {"lines", survey.lines},
          {"samples", survey.samples},
          {"stride", stride},
          {"typical", survey.typical.index},
          {"notice", reduction_notice(survey)},
          {"labels", labels},
          {"states", base64(survey.states)},
          {"cube", survey.score_cube ? survey.score_cube->json(x) : survey.cube.json(x)},
          {"steps", steps.values},
          {"stepTitle", steps.values.empty() ? "spectrum" : cut(io::axis_title(steps), 60)},
          {"widening", widening},
          {"flagged", flagged},
          {"flaggedCount", survey.flagged_count},
          {"flaggedCube", survey.flagged.empty() ? io::Json() : flagged_cube.json(x)}};
}

}  // namespace entrospec::report
