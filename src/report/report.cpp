#include "report/report.hpp"

#include <fmt/format.h>

#include <report_assets.hpp>

#include "base/option_checks.hpp"
#include "base/option_names.hpp"
#include "entrospec/version.hpp"
#include "pipeline/input/settings.hpp"
#include "pipeline/run/run_inputs.hpp"
#include "report/measurement_view.hpp"
#include "report/overview.hpp"

namespace entrospec::report {
namespace {

/// The page stays under 20 MB: a region's static plots take at most 1 MB, an entry in the index
/// and the script's list 3 kB, and the spectra a third more as text.
constexpr std::size_t static_budget = 2'500'000;
constexpr std::size_t most_regions = 1000;
constexpr std::size_t spectra_budget(std::size_t regions) {
  return (regions == 1 ? 13'500'000 : 9'500'000) / regions;
}

std::string methods_sentence(const Options& options, const std::string& note) {
  std::string method =
      "the corrected maximum-entropy filter (Le, Kim, Kim and Aspnes, “Maximum-Entropy Revisited”)";
  if (options.method == Method::automatic)
    method += ", averaged with pole-fit and linear continuations by their estimated risk";
  if (options.method == Method::poles)
    method = "a least-squares continuation of their low Fourier coefficients";
  if (options.method == Method::burg) method = "Burg’s sharpening, which changes the data";
  if (is_linear(options.method))
    method = fmt::format("a linear {} filter", name_of(options.method));
  return fmt::format("Spectra were filtered with {}{}{}{}{}, as implemented in {}.", method,
                     options.despike ? ", after removal of spikes" : "",
                     options.pool ? ", applied to their noise-scaled principal components" : "",
                     options.spatial ? ", shrunk toward like pixels nearby" : "",
                     options.deconvolve > 0 ? ", and self-deconvolved" : "", note);
}

std::string counts_paragraph(const io::Region& region, const RegionSurvey& survey) {
  const pipeline::Tally& tally = survey.tally;
  std::string text = fmt::format("<p>{} spectr{} of {} points", tally.spectra,
                                 tally.spectra == 1 ? "um" : "a", region.points);
  for (const auto& [count, what] : tally.remarks(survey.facts.remedies))
    text += fmt::format("; {} {}", count, what);
  for (const auto& group : distinct_noise(survey.facts)) text += "; noise " + group.text();
  if (survey.facts.pool_rank)
    text += fmt::format("; pooled with {} components", *survey.facts.pool_rank);
  if (!survey.facts.pool_declined.empty())
    text += "; not pooled, since " + survey.facts.pool_declined;
  return text + ".</p>";
}

std::string map_figures(const io::Region& region, const RegionSurvey& survey) {
  std::string html = "<div class='images'>";
  for (const Band& band : survey.bands) {
    const std::string place =
        region.axis.values.empty()
            ? fmt::format("point {}", band.point)
            : fmt::format("{:.6g} {}", region.axis.values[band.point], region.axis.unit);
    const ValueRange range = usual_range(band.before.values);
    html += image_figure(band.before, range, "Raw at " + place) +
            image_figure(band.after, range, "Filtered at " + place);
  }
  return html + image_figure(survey.noise, usual_range(survey.noise.values), "Noise level") +
         category_figure(survey.status, pixel_states, "Status") + "</div>";
}

std::string region_section(const SpectrumView& view, const RegionSurvey& survey) {
  std::string html = counts_paragraph(view.region, survey);
  if (!survey.bands.empty()) html += map_figures(view.region, survey);
  if (view.region.spectra() == 1) return html + view.html(survey.worst, "The spectrum");
  return html + view.html(survey.typical, "Typical " + view.place_of(survey.typical.index)) +
         view.html(survey.worst, "Worst " + view.place_of(survey.worst.index));
}

/// No text in it can end its element.
std::string data_element(io::Json regions) {
  const io::Json data{{"states", pixel_states},
                      {"firstFlaggedState", static_cast<int>(Status::not_positive)},
                      {"regions", std::move(regions)}};
  std::string html = "<script type='application/json' id='data'>";
  for (const char letter : data.dump(-1, ' ', false, io::Json::error_handler_t::replace)) {
    if (letter == '<') {
      html += "\\u003c";
    } else {
      html += letter;
    }
  }
  return html + "</script>";
}

std::string settings_section(const pipeline::Request& request, const pipeline::Summary& summary) {
  const io::Json settings = pipeline::settings_json(request.input_options, request.options);
  std::string html = "<h2>Settings</h2><table>";
  for (const auto& [key, value] : settings.items()) {
    const std::string text = value.is_string() ? value.get<std::string>() : io::json_text(value);
    if (!value.empty() && !text.empty())
      html += fmt::format("<tr><td>--{}</td><td>{}</td></tr>", key, escaped(text));
  }
  return html +
         fmt::format(
             "<tr><td>back end</td><td>{}</td></tr></table><h2>For a methods "
             "section</h2><blockquote>{}</blockquote>"
             "<p>Fit peaks to the raw data: filtered noise is correlated, so a fit’s error bars on "
             "it are wrong.</p>",
             escaped(summary.facts.backend),
             escaped(methods_sentence(request.options, pipeline::settings_note(settings)), 2000));
}

}  // namespace

pipeline::Summary write_report(const pipeline::Request& request,
                               const std::function<measure::Measurement()>& measured) {
  pipeline::Input input = request.load_for_filter();
  Options undifferentiated = request.options;
  undifferentiated.derivative = 0;
  const io::Target target = io::Target::plain_file(request.output);
  request.claim({target}, input);
  pipeline::Summary summary{.written = {request.output}, .notes = input.notes};
  std::string features;
  if (measured) {
    const measure::Measurement found = measured();
    features = measurement_section(found);
    summary.warnings = found.warnings;
  }
  const std::size_t shown = std::min(input.regions.size(), most_regions);
  if (shown < input.regions.size()) {
    summary.notes.insert(
        summary.notes.begin(),
        fmt::format("the page has room for {} of the {} regions; --select picks others", shown,
                    input.regions.size()));
    input.regions.resize(shown);
  }
  std::vector<RegionVerdict> verdicts;
  io::Json explored = io::Json::array();
  std::string sections;
  std::size_t drawn = 0;
  const auto add = [&](std::size_t r, const RegionSurvey& survey) {
    const std::size_t origin = input.origins[r];
    const io::Region& region = input.regions[r];
    const io::Region described = pipeline::result_of(input, region, {});
    const Options options = pipeline::options_for(input, region, request.options);
    // A pooled derivative would take further passes over the map, so it is that of the pixel alone.
    Options alone = request.options;
    alone.pool = alone.spatial = false;
    alone.derivative = alone.derivative == 0 ? 2 : alone.derivative;
    const pipeline::PreparedRegion differentiated = pipeline::prepare_region(input, r, alone);
    const SpectrumView view{described, options, survey.facts, differentiated};
    verdicts.push_back(verdict_on(origin, view, survey));
    explored.push_back(explorer_region(origin, view, survey));
    summary.add(survey.tally, survey.facts, origin, pipeline::place_of(input, r), region);
    if (sections.size() >= static_budget) return;
    ++drawn;
    sections +=
        fmt::format("<section id='region-{0}' data-region='{0}'><h2>{1}</h2>{2}</section>\n", r,
                    input.dataset.regions.size() > 1
                        ? fmt::format("Region {}: {}", origin, escaped(region.name))
                        : "Details",
                    region_section(view, survey));
  };
  pipeline::run_inputs(
      {&input}, undifferentiated, {.progress = request.progress},
      [&](std::size_t /*input*/, std::size_t r, const pipeline::PreparedRegion& prepared) {
        return survey_sink(prepared, spectra_budget(shown), std::bind_front(add, r));
      });
  request.claim({target}, input);
  if (drawn < shown) {
    sections += fmt::format(
        "<noscript><p class='notice'>With scripts off, there are plots for {} of the {} regions; "
        "--select picks others.</p></noscript>",
        drawn, shown);
  }
  const io::Path named = request.input.has_filename() ? request.input : request.input.parent_path();
  const std::string page = fmt::format(
      "<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'><meta name='viewport' "
      "content='width=device-width'>"
      "<meta http-equiv='Content-Security-Policy' content=\"default-src 'none'; img-src data:; "
      "style-src 'unsafe-inline'; script-src 'unsafe-inline'\">"
      "<title>{0}: entrospec report</title><style>{1}</style></head><body><h1>{0}</h1><p>Noise "
      "filter report by entrospec {2}. Input format: {3}.</p>\n"
      "{4}{5}{6}{7}{8}<script>'use strict';\n{9}</script></body></html>\n",
      escaped(named.filename().string()), page_style, version(), name_of(input.dataset.format),
      overview(verdicts, summary.notes, drawn) + features, explorer_markup, sections,
      settings_section(request, summary), data_element(std::move(explored)), explorer_script);
  if (request.output == "-") {
    io::File::standard_output().append(page);
  } else {
    io::write_whole_file(request.output, page);
  }
  return summary;
}

}  // namespace entrospec::report
