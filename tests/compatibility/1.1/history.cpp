#include <sstream>

#include "../1.0/pinned.hpp"

namespace release_1_1 {

using namespace release_1_0;

TEST_CASE("1.1: a carried history") {
  const auto mesh = square();
  const sm::Step step{0.1, 0.1};
  const Point wind{0.2, 0};
  const Point middle{0.5, 0.5};
  const auto cut = sm::cut(mesh, disc());
  const Scalars space{cut.active_cells()};
  const sm::Bdf history{2, sm::interpolate(Scalars{sm::all_cells(mesh)}, plane)};
  CHECK((history.ages(step) == std::vector{0.1} && history.at_order(1).order() == 1));

  const sm::Carried ddt(history, step, cut,
                        [&](const Point& x, double time) { return x + (time - step.time) * wind; });
  const sm::Carried<2, 2>::Drift drift = ddt.drift();
  const sm::Carried<2, 2>::Unknown guess = ddt.guess();
  CHECK((ddt.moves() && near(drift(middle), wind) && near(guess(middle), 1.48)));
  const Scalar u = sm::System<2>{mesh}.solve(
      space, ddt.weight() * sm::mass(space, cut.inside()) + sm::ghost_penalty(space, cut),
      sm::convection_load(space, cut.inside(), drift, guess) - ddt.past(space));
  CHECK(near(u(middle), 1.5));
  CHECK(near(sm::size_of(sm::on_cells(sm::all_cells(mesh)).within(cut.cut_cells())),
             sm::size_of(sm::on_cells(cut.cut_cells()))));
}

TEST_CASE("1.1: a flow's step from components") {
  const auto mesh = square();
  const sm::Step step{0.01, 0.01};
  const sm::FlowOptions<2> options{.motion = {.gravity = {0, -1}},
                                   .density = 1e-9,
                                   .history = sm::History::carried,
                                   .max_halvings = 0};
  sm::Motion<2> motion({body()}, options.motion);
  motion.lower_order(1);
  const sm::Bdf history{2, Velocity(Vectors{sm::all_cells(mesh)})};
  const auto start = sm::cut_around(mesh, motion, motion.states(), 0, {});
  CHECK((motion.memory(step) == 0 &&
         near(motion.earlier_poses(step, 0)[0].shift, body().start.centre)));

  sm::Continuity continuity(history.latest(), start, motion, step, options.density,
                            options.viscosity, sm::Continuity<2, 2>::WallVelocity());
  const sm::BodyPaths<2> paths(mesh, motion);
  sm::System<2> system{mesh};
  const auto result =
      sm::couple(motion, system, step, [&](const std::vector<sm::BodyState<2>>& at, int order) {
        const auto cut = sm::cut_around(mesh, motion, at, step.time, {});
        const sm::BodyPaths<2>::Shifts shifts =
            paths(motion, at, cut, history.at_order(order), step);
        const sm::Carried ddt(history.at_order(order), step, cut, shifts);
        sm::FlowProblem<2, 2> problem(options, cut, 1, step.time, ddt, continuity);
        problem.lag_convection(ddt.guess(), false);
        sm::BulkProblem<2> bulk = problem.bulk();
        if (bulk.lagged) bulk.lagged->measured = cut.domain_cells();
        return bulk;
      });
  sm::CoupledFlow<2, 2> model{mesh, {body()}, options};
  model.step(step);
  CHECK((result.bodies.order == 1 &&
         near(result.bodies.states[0].velocity, model.state().velocity) &&
         model.warnings().all().empty()));

  continuity.keep(0.5);
  continuity.forget_defect();
  const sm::TaylorHood<2, 2> spaces(start);
  const auto rest = system.solve(
      {spaces.velocity * spaces.pressure,
       sm::stokes(spaces, start.inside(), 1) + sm::stokes_nitsche(spaces, start.interface(), 1) +
           sm::velocity_ghost_penalty(spaces, start, 1, 0, sm::carried_ghost_penalty_factor(2)) +
           continuity.penalty(spaces, start) +
           continuity.kept() * sm::pressure_ghost_penalty(spaces, start, 1),
       continuity.load(spaces),
       {sm::dirichlet(spaces.velocity, sm::boundary_facets(mesh, "ymin"))}});
  CHECK(sm::l2_norm(start.inside(), Velocity(rest.fields()[0])) == 0);
}

TEST_CASE("1.1: warnings, and entries that an archive may lack") {
  sm::Warnings warnings;
  warnings.add(
      sm::check_extended_history({1, 2 * sm::longest_extended_step(2, 3, 1, 1e-3)}, 2, 3, 1, 1e-3));
  warnings.add(sm::Warning{.kind = "history", .cause = "again", .remedy = "none"});
  std::ostringstream line;
  line << warnings.all().at(0);
  CHECK((warnings.has("history") && warnings.all().size() == 1 &&
         line.str().starts_with("at t = 1")));

  sm::CoupledHeat<2, 2> model{square(), body(), {.history = sm::History::extended}};
  sm::CoupledFlow<2, 2> flow{square(), {body()}};
  CHECK((flow.attempt({0.01, 0.01}).before.empty() && flow.warnings().all().empty()));
  sm::Archive archive;
  archive.put("model", model);
  CHECK((archive.has("model") && !archive.has("mode") && !model.warnings().has("history")));
}

}  // namespace release_1_1
