#include "support/arguments.hpp"

#include "stillmesh/io/spelling.hpp"
#include "stillmesh/io/text.hpp"

namespace support {
namespace {

namespace sm = stillmesh;

bool is_digit(const std::string& word, std::size_t at) {
  return at < word.size() && word[at] >= '0' && word[at] <= '9';
}

bool looks_like_flag(const std::string& word) {
  return word.size() > 1 && word[0] == '-' && !is_digit(word, 1) && word[1] != '.';
}

bool takes_formulas(const CLI::Option& option) {
  const std::string type = option.get_type_name();
  const Words vectors{"moving-wall", "source", "initial", "wall-velocity", "force"};
  return type.find("FORMULA") != std::string::npos ||
         std::ranges::count(vectors, option.get_single_name()) > 0;
}

/// CLI11 splits a word such as [1,2].
std::size_t count_of(const Words& values) {
  std::size_t count = values.size();
  for (const std::string& value : values)
    count += value.starts_with('[') ? std::count(value.begin(), value.end(), ',') : 0;
  return count;
}

const CLI::Option& option_named(const CLI::App& app, const std::string& flag) {
  Words known;
  for (const CLI::Option* option : app.get_options()) {
    known.push_back("--" + option->get_single_name());
    if (known.back() == flag) return *option;
  }
  throw CLI::ExtrasError(sm::in_quotes(flag) + " is unknown: did you mean " +
                             sm::nearest_word(sm::lower_case(flag), known) + '?',
                         CLI::ExitCodes::ExtrasError);
}

}  // namespace

bool takes_name(const CLI::Option& option) {
  const std::string type = option.get_type_name();
  return type == "DIR" || type.starts_with("FILE") || type == "NAME" ||
         option.get_single_name() == "config";
}

std::string as_meant(const CLI::Option& option, std::string value) {
  if (takes_name(option)) return value;
  if (value.starts_with("−")) value.replace(0, std::string("−").size(), "-");
  if (value.starts_with("-.") && is_digit(value, 2)) value.insert(1, "0");
  const std::string type = option.get_type_name();
  if (type.starts_with("INT") || type.starts_with("N:")) {
    const std::size_t first = value.starts_with('+') || value.starts_with('-') ? 1 : 0;
    std::size_t end = first;
    while (is_digit(value, end + 1) && value[end] == '0') ++end;
    value.erase(first, end - first);
  }
  return value;
}

Words arguments_of(CLI::App& app, const Words& typed, Settings& settings) {
  Words words;
  for (auto next = typed.begin(); next != typed.end();) {
    if (!looks_like_flag(*next) || *next == "--") {
      words.push_back(*next++);
      continue;
    }
    const std::size_t equals = next->find('=');
    const std::string flag = next->substr(0, equals);
    const CLI::Option& option = option_named(app, flag);
    if (option.get_items_expected_max() == 0) {
      words.push_back(*next++);
      continue;
    }
    Words values;
    if (equals != std::string::npos) values.push_back(next->substr(equals + 1));
    const auto is_value = [&](const std::string& word) {
      return !looks_like_flag(word) || (values.empty() && takes_name(option)) ||
             (takes_formulas(option) && !word.starts_with("--"));
    };
    for (++next; next != typed.end() && is_value(*next); ++next) values.push_back(*next);
    if (equals != std::string::npos && values.size() > 1 && values[0].empty())
      values.erase(values.begin());
    const auto empty = std::count(values.begin(), values.end(), "");
    if (empty > 0 && flag != "--out") {
      if (empty < std::ssize(values))
        throw CLI::ValidationError(flag + " has an empty value among others: give all of them");
      warn(settings, sm::Warning{flag, flag + " is empty, so it is ignored",
                                 "give a value, or leave it out"});
      for (CLI::Option* other : app.get_options({})) other->remove_needs(app.get_option(flag));
      continue;
    }
    settings.groups[flag].push_back(count_of(values));
    words.push_back(flag);
    for (const std::string& value : values) {
      const std::string meant = as_meant(option, value);
      words.push_back(takes_formulas(option) && looks_like_flag(meant) ? ' ' + meant : meant);
    }
  }
  return {words.rbegin(), words.rend()};
}

}  // namespace support
