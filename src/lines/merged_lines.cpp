#include "lines/merged_lines.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace entrospec {
namespace {

constexpr double degree = std::numbers::pi / 180;
/// Between the phases of the outer poles. A Gaussian has about 80, and two Lorentzians have 0.
constexpr double least_lean = 15;

bool overlap(const Line& a, const Line& b) {
  // Poles that make up one line are alike in width. A broad background is not.
  const auto [narrow, wide] = std::minmax(a.width, b.width);
  return wide < 5 * narrow && std::abs(a.position - b.position) < (narrow + wide) / 2;
}

double sum_at(const std::vector<Line>& poles, double x) {
  double sum = 0;
  for (const Line& pole : poles) {
    const double u = 2 * (x - pole.position) / pole.width;
    sum += pole.height * (std::cos(pole.phase * degree) - u * std::sin(pole.phase * degree)) /
           (1 + u * u);
  }
  return sum;
}

/// Nothing unless the poles lean apart, and their sum has one top.
std::optional<Line> as_one_line(const std::vector<Line>& poles) {
  Line line{poles.front().spectrum};
  double widest = 0;
  for (const Line& pole : poles) {
    line.strength += pole.strength * std::cos(pole.phase * degree);
    widest = std::max(widest, pole.width);
  }
  const double sign = line.strength < 0 ? -1 : 1;
  const auto lean = [&](const Line& pole) {
    return sign * std::copysign(1.0, pole.strength) * pole.phase;
  };
  if (lean(poles.back()) - lean(poles.front()) < least_lean) return std::nullopt;

  constexpr std::size_t steps = 2000;
  const double start = poles.front().position - 2 * widest;
  const double step = (poles.back().position + 2 * widest - start) / steps;
  std::vector<double> y(steps + 1);
  for (std::size_t j = 0; j <= steps; ++j)
    y[j] = sign * sum_at(poles, start + step * static_cast<double>(j));
  const auto top = static_cast<std::size_t>(std::ranges::max_element(y) - y.begin());
  const double half = y[top] / 2;
  if (!(half > 0) || y.front() >= half || y.back() >= half) return std::nullopt;
  std::vector<double> crossings;
  for (std::size_t j = 1; j < steps; ++j) {
    if (j != top && y[j] > y[top] / 10 && y[j] > y[j - 1] && y[j] > y[j + 1]) return std::nullopt;
    if ((y[j] < half) != (y[j + 1] < half))
      crossings.push_back(static_cast<double>(j) + (half - y[j]) / (y[j + 1] - y[j]));
  }
  if (crossings.size() != 2) return std::nullopt;
  line.position = start + step * static_cast<double>(top);
  line.width = step * (crossings[1] - crossings[0]);
  line.height = sign * y[top];
  double dispersive = 0;
  for (const Line& pole : poles) dispersive += pole.strength * std::sin(pole.phase * degree);
  line.phase = std::atan(dispersive / line.strength) / degree;
  return line;
}

}  // namespace

void mark_overlaps(std::vector<Line>& lines) {
  for (Line& line : lines) {
    line.resolved = std::ranges::none_of(
        lines, [&](const Line& other) { return &line != &other && overlap(line, other); });
  }
}

std::vector<Line> merged_lines(const std::vector<Line>& poles) {
  std::vector<Line> lines;
  std::vector<bool> taken(poles.size());
  for (std::size_t first = 0; first < poles.size(); ++first) {
    if (taken[first]) continue;
    std::vector<Line> group{poles[first]};
    for (std::size_t next = first + 1; next < poles.size(); ++next) {
      if (taken[next] || !overlap(group.back(), poles[next])) continue;
      group.push_back(poles[next]);
      taken[next] = true;
    }
    if (const auto line = group.size() > 1 ? as_one_line(group) : std::nullopt) group = {*line};
    lines.insert(lines.end(), group.begin(), group.end());
  }
  std::ranges::sort(lines, {}, &Line::position);
  mark_overlaps(lines);
  return lines;
}

}  // namespace entrospec
