using System.Diagnostics;
using System.Runtime.InteropServices;
using Fmpc.Controller;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Optimization;
using Fmpc.Controller.Prediction;

namespace Fmpc.Benchmarks.Acados;

/// <summary>acados on the problems that the controller met. It gets the controller's own warm start and repair, outside its time.</summary>
internal sealed unsafe class AcadosSolver
{
    private readonly Case task;
    private readonly ControllerParts parts;
    private readonly Predictor predictor;
    private readonly delegate* unmanaged<double*, double*, double*, double*, int*, double> solve;

    /// <summary>Compiles the driver with the case's plant against an installation of acados.</summary>
    public AcadosSolver(Case task, string installation, string folder)
    {
        (this.task, parts) = (task, task.NewParts());
        predictor = ShootingPredictor.Create(parts.Dynamics, parts.Horizon, parts.Objective.Stage.Polynomials, parts.Settings, parts.Response);
        nint library = NativeLibrary.Load(Compile(Path.GetFileNameWithoutExtension(task.Scenario.Model.Path), installation, folder));
        solve = (delegate* unmanaged<double*, double*, double*, double*, int*, double>)NativeLibrary.GetExport(library, "driver_solve");

        int m = parts.Settings.RestInput.Length;
        double[] Corner(double sign)
        {
            double[] corner = [.. Enumerable.Repeat(sign * 1e12, m)];
            parts.Settings.Inputs.Project(corner);
            return corner;
        }

        var filter = new Matrix(m, parts.Dynamics.StateCount);
        foreach ((int order, double coefficient) in parts.Objective.Stage.Polynomials[0].Index())
        {
            Dense.AddScaled(filter.Data, coefficient, parts.Plant.Linearization!.OutputDerivative(order).Map(entry => entry).Data);
        }

        double[] problem = [parts.Horizon.Step, HorizonSolver.FirstGap, .. parts.Design.InputWeights, .. parts.Settings.InputOffset,
            .. Corner(-1), .. Corner(1), .. filter.Data];
        fixed (double* values = problem, weights = parts.Horizon.Weights(parts.Design.Horizon))
        {
            var create = (delegate* unmanaged<int, double*, double*, int>)NativeLibrary.GetExport(library, "driver_create");
            Check(create(parts.Horizon.Pieces, values, weights) == 0, "acados cannot be set up");
        }
    }

    /// <summary>Solves from each state of a run, in turn.</summary>
    public Run Replay(Run ours)
    {
        var run = new Run();
        var warmStart = new WarmStart(parts.Horizon, parts.Settings.Inputs);
        var repair = new PlanRepair(parts.Objective, parts.Settings.Inputs, parts.Horizon, parts.Response.InputScale);
        Iterate guess = parts.Objective.NewIterate();
        double[] plan = guess.Plan;
        parts.Objective.Stage.Gap = HorizonSolver.FirstGap;
        foreach ((int k, double[] state) in task.States(ours).Index())
        {
            double time = k * parts.Horizon.Shift, microseconds;
            warmStart.Guess(plan, k == 0 ? 0 : parts.Horizon.Shift);
            parts.Objective.Begin(time, parts.Estimator.OutputOffset);
            predictor.Begin(time, state, parts.Estimator.Fault);
            repair.Start(predictor, guess);
            int iterations;
            fixed (double* x = state, u = plan, reference = parts.Objective.Targets.Reference.Data,
                funnel = parts.Objective.Targets.InverseFunnels.Data)
            {
                microseconds = solve(x, u, reference, funnel, &iterations);
            }

            Check(microseconds >= 0, $"acados fails on {task.Name} at t = {time}");
            warmStart.Learn(plan);
            run.Add(state, plan.AsSpan(0, parts.Settings.RestInput.Length), microseconds, iterations);
        }

        return run;
    }

    private static string Compile(string plant, string installation, string folder)
    {
        string library = Path.Combine(folder, $"driver{plant}.so"), include = Path.Combine(installation, "include"),
            lib = Path.Combine(installation, "lib");
        using Process compiler = Process.Start("cc",
        [
            "-O3", "-march=native", "-ffast-math", "-funroll-loops", "-Wall", "-Wextra", "-Werror", "-fPIC", "-c", $"-D{plant}", "-o",
                library + ".o",
            "-isystem", include, "-isystem", Path.Combine(include, "blasfeo", "include"), "-isystem", Path.Combine(include, "hpipm", "include"),
            Path.Combine(AppContext.BaseDirectory, "Acados", "driver.c"),
        ]);
        compiler.WaitForExit();

        // Linked apart: with -ffast-math the library would change the floating-point mode of the whole process.
        using Process linker = Process.Start("cc", ["-shared", "-o", library, library + ".o", $"-L{lib}",
            $"-Wl,--disable-new-dtags,-rpath,{lib}", "-lacados", "-lhpipm", "-lblasfeo", "-lm"]);
        linker.WaitForExit();
        Check(compiler.ExitCode == 0 && linker.ExitCode == 0,
            $"The driver does not build against {installation}. FMPC_ACADOS must name a folder with acados's include and lib");
        return library;
    }

    private static void Check(bool condition, string failure)
    {
        if (!condition)
        {
            throw new FmpcException(failure + ".");
        }
    }
}
