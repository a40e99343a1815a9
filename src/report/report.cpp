#include "report/report.hpp"

#include <fmt/core.h>

#include "base/option_checks.hpp"
#include "base/option_names.hpp"
#include "pipeline/phases.hpp"
#include "pipeline/settings.hpp"
#include "report/spectrum_view.hpp"

namespace entrospec::report {
namespace {

/// One region adds at most 1 MB, so the page stays under 5 MB.
constexpr std::size_t page_budget = 3'700'000;

constexpr std::string_view style = R"(
body{font:15px/1.45 system-ui,sans-serif;color:#1c2430;background:#fff;max-width:1180px;margin:0 auto;padding:16px 20px}
h1{font-size:24px;margin-bottom:4px}h2{border-top:1px solid #d5dae1;padding-top:14px;margin-bottom:4px}h3{margin:16px 0 4px}
h1,h2,h3,p,td{overflow-wrap:anywhere}figure{margin:0}figcaption{font-weight:600;font-size:14px}
.plots{display:grid;grid-template-columns:repeat(auto-fit,minmax(min(440px,100%),1fr));gap:10px 20px}
.plot{max-width:720px}.images{display:grid;grid-template-columns:repeat(auto-fill,minmax(230px,1fr));gap:14px;font-size:13px}
img{width:100%;max-height:340px;object-fit:contain;image-rendering:pixelated;display:block}
.bar{height:8px;margin-top:4px}.ends{display:flex;justify-content:space-between}
svg{width:100%}svg path{fill:none;stroke:currentColor;stroke-linejoin:round}text{font-size:11px;fill:#39424e}
.xtick,.title{text-anchor:middle}.ytick{text-anchor:end}.title{font-size:12.5px}
.grid{color:#edf0f3}.frame{color:#8b95a1}.marker{color:#39424e;stroke-dasharray:2 3}
.raw{color:#7b8794;stroke-width:.8}.faint{color:#b3bbc5;stroke-width:.4}.ours{color:#0b5fc4;stroke-width:1.7}
.level{color:#c85a00;stroke-width:1.4;stroke-dasharray:6 3}.key{font-weight:400;margin-left:8px}.key:before{content:"━ "}
.verdict{margin:4px 0 8px;padding:5px 10px;border-left:4px solid}.good{border-color:#1d8a4b;background:#eef8f1}
.bad{border-color:#c0392b;background:#fdf0ee}td{padding:1px 18px 1px 0}
blockquote{margin:0;padding:8px 14px;background:#f3f5f8}
)";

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
                     options.spatial ? ", whose score images were smoothed" : "",
                     options.deconvolve > 0 ? ", and self-deconvolved" : "", note);
}

std::string counts_paragraph(const io::Region& region, const RegionSurvey& survey) {
  const pipeline::Tally& tally = survey.tally;
  std::string text = fmt::format("<p>{} spectr{} of {} points", tally.spectra,
                                 tally.spectra == 1 ? "um" : "a", region.points);
  for (const auto& [count, what] : tally.remarks()) text += fmt::format("; {} {}", count, what);
  if (survey.facts.noise) text += "; noise " + describe(*survey.facts.noise);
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

std::string region_section(const io::Region& region, const Options& options,
                           const RegionSurvey& survey) {
  std::string html = counts_paragraph(region, survey);
  if (!survey.bands.empty()) html += map_figures(region, survey);
  const SpectrumView view{region, options, survey.facts};
  if (region.spectra() == 1) return html + view.html(survey.worst, "The spectrum");
  const auto place = [&](std::size_t index) {
    if (!survey.bands.empty())
      return fmt::format("pixel: line {}, sample {}", index / region.width(),
                         index % region.width());
    return fmt::format("spectrum: {}",
                       region.labels.empty() ? std::to_string(index) : region.labels[index]);
  };
  return html + view.html(survey.typical, "Typical " + place(survey.typical.index)) +
         view.html(survey.worst, "Worst " + place(survey.worst.index));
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

pipeline::Summary write_report(const pipeline::Request& request) {
  check_options(request.options);
  pipeline::Input input = request.load();
  pipeline::keep_filterable(input, request.options);
  pipeline::recognise_wraps(input);
  io::check_writable({io::Target::plain_file(request.output)},
                     io::ProtectedFiles(input.dataset.files), request.force);
  const std::string name = escaped(request.input.filename().string());
  std::string page = fmt::format(
      "<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'><meta name='viewport' "
      "content='width=device-width'>"
      "<meta http-equiv='Content-Security-Policy' content=\"default-src 'none'; img-src data:; "
      "style-src 'unsafe-inline'\">"
      "<title>{0}: entrospec report</title><style>{1}</style></head><body><h1>{0}</h1><p>Noise "
      "filter report by entrospec {2}. Input format: {3}.</p>\n",
      name, style, version(), name_of(input.dataset.format));

  pipeline::Summary summary{.written = {request.output}, .notes = input.notes};
  std::size_t shown = 0;
  for (; shown < input.regions.size() && page.size() < page_budget; ++shown) {
    const io::Region region = pipeline::unwrapped(input.regions[shown]);
    const Options options =
        pipeline::with_mean_errors(region, pipeline::options_for(input, region, request.options));
    Options undifferentiated = options;
    undifferentiated.derivative = 0;
    const RegionSurvey survey = survey_region(region, undifferentiated, 224, request.progress);
    if (input.dataset.regions.size() > 1)
      page += fmt::format("<h2>Region {}: {}</h2>", input.origins[shown], escaped(region.name));
    page += region_section(pipeline::result_of(input, region, {}), options, survey);
    summary.add(survey.tally, survey.facts, input.origins[shown], pipeline::place_of(input, shown),
                region.labels);
  }
  if (shown < input.regions.size()) {
    summary.notes.push_back(
        fmt::format("the page has room for {} of the {} regions; --select picks others", shown,
                    input.regions.size()));
    page += fmt::format("<p class='verdict bad'>Left out: {}.</p>", summary.notes.back());
  }
  page += settings_section(request, summary) + "</body></html>\n";
  if (request.output == "-") {
    io::File::standard_output().append(page);
  } else {
    io::write_whole_file(request.output, page);
  }
  return summary;
}

}  // namespace entrospec::report
