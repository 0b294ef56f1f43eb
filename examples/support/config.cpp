#include "support/config.hpp"

#include "stillmesh/io/spelling.hpp"
#include "support/toml.hpp"

namespace support {
namespace {

namespace sm = stillmesh;

class Config : public CLI::ConfigTOML {
 public:
  explicit Config(const CLI::App& app) : app_(&app) {}

  std::vector<CLI::ConfigItem> from_config(std::istream& input) const override try {
    std::vector<CLI::ConfigItem> found;
    for (const Entry& entry :
         FlatToml(sm::decode_text({std::istreambuf_iterator<char>(input), {}})).entries()) {
      check(entry);
      found.push_back({{}, entry.key, entry.values});
    }
    if (found.empty())
      throw sm::FileError("it has no keys: write lines such as h = 0.05, or leave --config out");
    return found;
  } catch (const sm::FileError& error) {
    throw sm::FileError(app_->get_config_ptr()->results().back() + ", " + error.what());
  }

 private:
  void check(const Entry& entry) const {
    const std::string place =
        "line " + std::to_string(entry.line) + ": the key \"" + entry.key + "\" ";
    std::vector<std::string> known;
    for (const CLI::Option* option : app_->get_options()) {
      if (option->get_configurable()) known.push_back(option->get_single_name());
    }
    if (std::count(known.begin(), known.end(), entry.key) == 0) {
      throw sm::FileError(place + "is unknown: did you mean \"" +
                          sm::nearest_word(entry.key, known) + "\"?");
    }
    if (entry.values.empty() || std::count(entry.values.begin(), entry.values.end(), "") > 0) {
      throw sm::FileError(place + "is empty: give a value, or remove the line");
    }
  }

  const CLI::App* app_;
};

}  // namespace

void add_config_flag(CLI::App& app) {
  app.set_config("--config", "", "A TOML file with these flags as keys; flags given here win");
  app.config_formatter(std::make_shared<Config>(app));
}

}  // namespace support
