#include "support/formula.hpp"

#include <muParser.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdlib>
#include <map>
#include <numbers>
#include <set>

#include "stillmesh/core/error.hpp"
#include "stillmesh/io/spelling.hpp"
#include "stillmesh/io/text.hpp"

namespace support {
namespace {

namespace sm = stillmesh;

/// A parser keeps its variables and its stack, so each thread has its own.
struct Evaluator {
  Evaluator(const std::string& text, const std::vector<std::string>& variables)
      : values(variables.size()) {
    parser.ClearConst();  // its _pi has only 13 digits
    parser.DefineConst("pi", std::numbers::pi);
    parser.DefineConst("e", std::numbers::e);
    parser.DefineFun("erf", +[](double x) { return std::erf(x); });
    parser.DefineFun("erfc", +[](double x) { return std::erfc(x); });
    parser.DefineFun("floor", +[](double x) { return std::floor(x); });
    parser.DefineFun("ceil", +[](double x) { return std::ceil(x); });
    parser.DefineFun("pow", +[](double x, double y) { return std::pow(x, y); });
    parser.DefineFun("hypot", +[](double x, double y) { return std::hypot(x, y); });
    parser.DefineFun("mod", +[](double x, double y) { return x - y * std::floor(x / y); });
    for (std::size_t i = 0; i < variables.size(); ++i) parser.DefineVar(variables[i], &values[i]);
    parser.SetExpr(text);
  }

  mu::Parser parser;
  std::vector<double> values;
};

std::string listed(const std::vector<std::string>& words) {
  std::string text;
  for (const std::string& word : words) text += (text.empty() ? "" : " ") + word;
  return text;
}

}  // namespace

struct Formula::Data {
  std::string text, place;
  std::vector<std::string> variables;
  std::set<std::string> used{};
  double constant = 0;
  std::size_t number = 0;  ///< No two formulas have the same.

  [[noreturn]] void refuse(std::size_t at, const std::string& fault,
                           const std::string& remedy) const {
    at = std::min(at, text.size());
    const std::size_t first = at > 60 ? at - 60 : 0;
    std::string shown = text.substr(first, 100);
    std::replace_if(shown.begin(), shown.end(), [](char c) { return c == '\n' || c == '\t'; }, ' ');
    throw sm::InputError(place + " has " + fault + " at character " + std::to_string(at + 1) +
                         " of its formula: " + remedy + "\n    " + shown + "\n    " +
                         std::string(at - first, ' ') + '^');
  }

  /// muParser would take these for an assignment, and for a list of results.
  void check_marks() const {
    std::vector<std::size_t> open;
    for (std::size_t i = 0; i < text.size(); ++i) {
      const char c = text[i];
      const char next = text[i + 1];
      if (static_cast<unsigned char>(c) > 126)
        refuse(i, "a sign that is not ASCII", "write pi, -, * and ^");
      if (c == '*' && next == '*') refuse(i, "**", "write a power with ^");
      if (c == ',' && open.empty())
        refuse(i, "a comma", "write a decimal point, and each component as a formula of its own");
      if (c == '=') {
        if (next != '=') refuse(i, "an =", "give only the right side, and compare with ==");
        ++i;
      }
      if ((c == '<' || c == '>' || c == '!') && next == '=') ++i;
      if (c == '(') open.push_back(i);
      if (c != ')') continue;
      if (open.empty()) refuse(i, "a ) that closes nothing", "remove it, or open it");
      open.pop_back();
    }
    if (!open.empty()) refuse(open.back(), "a ( that is not closed", "close it");
  }

  [[noreturn]] void explain(const mu::ParserError& error, const mu::Parser& parser) const {
    const std::string& token = error.GetToken();
    auto at = static_cast<std::size_t>(std::max(0, error.GetPos()));
    if (error.GetCode() == mu::ecUNASSIGNABLE_TOKEN &&
        std::isalpha(text[std::min(at, text.size())]) != 0) {
      std::vector<std::string> known = variables;
      known.emplace_back("pi");
      for (const auto& function : parser.GetFunDef()) known.push_back(function.first);
      if (std::count(known.begin(), known.end(), token) > 0)
        refuse(at, sm::in_quotes(token) + " without its (", "write that right after the name");
      const std::string guess = sm::nearest_word(sm::lower_case(token), known);
      refuse(at, "the unknown name " + sm::in_quotes(token),
             (token.size() > 2 ? "did you mean " + guess + "? Its variables are " : "use ") +
                 listed(variables));
    }
    switch (error.GetCode()) {
      case mu::ecUNEXPECTED_EOF:
      case mu::ecEMPTY_EXPRESSION:
        refuse(text.size(), "an early end", "complete it");
      case mu::ecTOO_FEW_PARAMS:
      case mu::ecTOO_MANY_PARAMS:
        refuse(at - std::min<std::size_t>(at, 1), "the wrong number of arguments for " + token,
               "check its commas");
      default:
        if (const std::size_t start = text.rfind(token, at); start != std::string::npos) at = start;
        refuse(at, token.empty() ? "a fault" : "an unexpected " + sm::in_quotes(token),
               "check its operators, and write each product with *");
    }
  }
};

bool is_number(const std::string& text, double& value) {
  char* end = nullptr;
  // As CLI11 reads a number, so that one gives the same bits for any flag.
  const auto number = static_cast<double>(std::strtold(text.c_str(), &end));
  if (text.empty() || end != text.c_str() + text.size()) return false;
  value = number;
  return true;
}

Formula::Formula(const std::string& text, std::vector<std::string> variables, std::string place) {
  static std::atomic<std::size_t> formulas = 0;
  Data data{text, std::move(place), std::move(variables)};
  if (!is_number(text, data.constant)) {
    data.check_marks();
    data.number = formulas++;
    Evaluator evaluator("0", data.variables);
    try {
      evaluator.parser.SetExpr(text);
      data.constant = evaluator.parser.Eval();
      for (const auto& variable : evaluator.parser.GetUsedVar()) data.used.insert(variable.first);
    } catch (const mu::ParserError& error) {
      data.explain(error, evaluator.parser);
    }
  }
  if (data.used.empty() && !std::isfinite(data.constant))
    throw sm::InputError(data.place + " has " + sm::in_quotes(text) + ": make it finite");
  data_ = std::make_shared<const Data>(std::move(data));
}

double Formula::operator()(std::span<const double> values) const {
  if (is_constant()) return data_->constant;
  thread_local std::map<std::size_t, Evaluator> evaluators;
  Evaluator& own =
      evaluators.try_emplace(data_->number, data_->text, data_->variables).first->second;
  std::copy_n(values.begin(), own.values.size(), own.values.begin());
  const double result = own.parser.Eval();
  if (std::isfinite(result)) return result;
  std::string where;
  for (std::size_t i = 0; i < own.values.size(); ++i) {
    if (has(data_->variables[i]))
      where += (where.empty() ? "" : ", ") + data_->variables[i] + " = " + sm::to_text(values[i]);
  }
  throw sm::InputError(data_->place + " has the formula " + sm::in_quotes(data_->text) +
                       ", which is not finite for " + where + ": make it finite there");
}

bool Formula::is_constant() const { return data_->used.empty(); }
bool Formula::has(const std::string& variable) const { return data_->used.contains(variable); }

}  // namespace support
