#include "support/config.hpp"

#include "stillmesh/io/file.hpp"
#include "stillmesh/io/spelling.hpp"
#include "support/arguments.hpp"
#include "support/record.hpp"
#include "support/toml.hpp"

namespace support {
namespace {

namespace sm = stillmesh;

class Config : public CLI::ConfigTOML {
 public:
  Config(const CLI::App& app, Settings& settings) : app_(&app), settings_(&settings) {}

  std::vector<CLI::ConfigItem> from_config(std::istream& input) const override {
    const std::string file = app_->get_config_ptr()->results().back();
    const std::string text = std::filesystem::is_regular_file(file)
                                 ? sm::read_file(file)
                                 : sm::decode_text({std::istreambuf_iterator<char>(input), {}});
    try {
      std::vector<CLI::ConfigItem> found;
      std::vector<Entry> entries = read_toml(text);
      const auto made_by = std::ranges::find(entries, "version", &Entry::key);
      const bool is_record = made_by != entries.end();
      if (is_record && made_by->values != Words{version()}) {
        warn(*settings_,
             sm::Warning{"version",
                         file + " is not of this version, " + version() +
                             ", so the results may differ a little",
                         "use that release for the same bytes, or remove the key version"});
      }
      for (Entry& entry : entries) {
        if (entry.key == "version") continue;
        if (is_record) entry.written.clear();  // its texts are as TOML has them
        const Words values = values_of(entry);
        const std::string flag = "--" + entry.key;
        // To CLI11, a switch that is off would still exclude others.
        if (app_->get_option(flag)->get_items_expected_max() == 0 && values == Words{"false"})
          continue;
        if (is_record && gives_way(entry.key, entries)) continue;
        found.push_back({{}, entry.key, values});
        if (settings_->groups.try_emplace(flag, entry.groups).second)
          settings_->lines[flag] = file + ", line " + std::to_string(entry.line);
      }
      if (entries.empty())
        throw sm::FileError("it has no keys: write lines such as h = 0.05, or leave --config out");
      return found;
    } catch (const sm::FileError& error) {
      throw sm::FileError(file + ", " + error.what());
    }
  }

 private:
  /// A run's record lists defaults too, which must not stand against the command line's flags.
  [[nodiscard]] bool gives_way(const std::string& key, const std::vector<Entry>& entries) const {
    const auto is_typed = [&](const std::string& flag) {
      const CLI::Option* option = app_->get_option_no_throw(flag);
      return option != nullptr && option->count() > 0;
    };
    for (const CLI::Option* other : app_->get_option("--" + key)->get_excludes()) {
      if (other->count() > 0) return true;
    }
    if (key == "centre") return is_typed("--fill");
    return is_typed("--accuracy") && std::ranges::count(entries, "accuracy", &Entry::key) == 0 &&
           (std::ranges::count(chosen_for_accuracy, key) > 0 || key == "h");
  }

  [[nodiscard]] Words values_of(const Entry& entry) const {
    const std::string place =
        "line " + std::to_string(entry.line) + ": the key " + sm::in_quotes(entry.key);
    std::vector<std::string> known;
    for (const CLI::Option* option : app_->get_options()) {
      if (option->get_configurable()) known.push_back(option->get_single_name());
    }
    if (std::count(known.begin(), known.end(), entry.key) == 0) {
      throw sm::FileError(place + " is unknown: did you mean " +
                          sm::in_quotes(sm::nearest_word(entry.key, known)) + '?');
    }
    if (entry.values.empty() || std::count(entry.values.begin(), entry.values.end(), "") > 0)
      throw sm::FileError(place + " is empty: give a value, or remove the line");
    const CLI::Option& option = *app_->get_option("--" + entry.key);
    if (takes_name(option) && !entry.written.empty()) return {entry.written};
    Words values;
    for (const std::string& value : entry.values) {
      if (value.size() > 4096)
        throw sm::FileError(place + " has a value of " + std::to_string(value.size()) +
                            " bytes: check the file");
      values.push_back(as_meant(option, value));
    }
    return values;
  }

  const CLI::App* app_;
  Settings* settings_;
};

}  // namespace

void add_config_flag(CLI::App& app, Settings& settings) {
  app.set_config("--config", "", "A TOML file with these flags as keys; flags given here win");
  app.config_formatter(std::make_shared<Config>(app, settings));
}

}  // namespace support
