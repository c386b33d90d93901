using System.Reflection;
using Fmpc.Benchmarks;
using Fmpc.Benchmarks.Acados;
using Fmpc.Controller;
using Fmpc.FmuBridge;

// Times the exported controller's whole DoStep on the examples, or on the scenario files named as arguments.
// Where FMPC_ACADOS names an installation of acados, that solves the same problems in the same run.
const int Rounds = 15;
string? acados = Environment.GetEnvironmentVariable("FMPC_ACADOS");
string plants = Assembly.GetExecutingAssembly().GetCustomAttributes<AssemblyMetadataAttribute>().Single(entry => entry.Key == "Plants").Value!;
DirectoryInfo folder = Directory.CreateTempSubdirectory("fmpc-benchmarks");
try
{
    Console.WriteLine(
        "| Case | Median µs | p99 µs | Iterations | µs per iteration | Floor µs | Median / floor | acados median µs | acados p99 µs | acados iterations | Largest difference in u |");
    Console.WriteLine(string.Concat(Enumerable.Repeat("| --- ", 11)) + "|");
    if (args.Length > 0)
    {
        Array.ForEach(args, path => Measure(Path.GetFileNameWithoutExtension(path), Scenario.Load(path)));
        return 0;
    }

    Scenario paper = Example("MassOnCar", "paper"), arm = Example("RobotArm", "arm"), rod = Example("HeatedRod", "rod");
    string finerRod = Path.Combine(plants, "HeatedRod", "HeatedRod500.fmu");
    Measure("paper", paper, acados);
    Measure("reactor", Example("Reactor", "reactor"), acados);
    Measure("arm, per-input bounds",
        arm with { Options = arm.Options with { InputLimit = null, InputMin = [-36, -18], InputMax = [36, 18] } }, acados);
    Measure("arm", arm);
    Measure("paper, 10 × horizon", paper with { Options = paper.Options with { Horizon = 10 * paper.Options.Horizon } });
    Measure("rod, 50 cells", rod);
    Measure("rod, 500 cells", rod with { Plant = rod.Plant with { Path = finerRod }, Model = rod.Model with { Path = finerRod } }, rounds: 3);
    Measure("delay", Example("DelayedOscillator", "delay"), rounds: 3);
    MeasureMemory(paper);
    Console.WriteLine(acados is null ? "acados was skipped: FMPC_ACADOS is not set." : "Differences in u are shares of the input's range.");
    return 0;
}
catch (FmpcException error)
{
    Console.Error.WriteLine(error.Message);
    return 1;
}
finally
{
    folder.Delete(recursive: true);
}

Scenario Example(string plant, string name) => Scenario.Load(Path.Combine(plants, plant, name + ".toml"));

void Measure(string name, Scenario scenario, string? installation = null, int rounds = Rounds)
{
    using var task = new Case(name, scenario, folder.FullName);
    AcadosSolver? peer = installation is null ? null : new(task, installation, folder.FullName);
    List<Run> ours = [], theirs = [];
    for (int round = 0; round < rounds; round++)
    {
        ours.Add(task.Run());
        theirs.AddRange(peer is null ? [] : [peer.Replay(ours[^1])]);
    }

    double median = Run.Quantile(ours, 0.5), iterations = ours[0].Iterations.Skip(1).Average();
    double perIteration = ours.Min(run => run.Microseconds.Skip(1).Average()) / iterations;
    double? floor = task.Floor();
    string comparison = peer is null ? " | | | |" : Compare(task, ours[0], theirs);
    Console.WriteLine(
        $"| {name} | {median:F1} | {Run.Quantile(ours, 0.99):F1} | {iterations:F1} | {perIteration:F1} | {floor:F1} | {median / floor:F1} |{comparison}");
}

// The solutions must agree as a closed loop must match its reference: to 0.5 % of the input's range.
string Compare(Case task, Run ours, List<Run> theirs)
{
    double[] range = task.NewParts().Settings.Inputs.Range;
    double difference = ours.Inputs.Zip(theirs[0].Inputs, (a, b) => range.Select((size, i) => Math.Abs(a[i] - b[i]) / size).Max()).Max();
    return difference <= 0.005
        ? $" {Run.Quantile(theirs, 0.5):F1} | {Run.Quantile(theirs, 0.99):F1} | {theirs[0].Iterations.Skip(1).Average():F1} | {difference:0.0e0} |"
        : throw new FmpcException($"On {task.Name} the inputs differ from those of acados by {difference:P2} of their range.");
}

void MeasureMemory(Scenario scenario)
{
    const int Steps = 1_000_000, Warm = 10_000;
    using var task = new Case("paper", scenario, folder.FullName);
    (long step, long warm, long last) = (0, 0, 0);
    task.Loop(Steps, (_, _) => (warm, last) = ++step is Warm or Steps ? (last, Environment.WorkingSet) : (warm, last));
    Console.WriteLine($"\nFrom solve {Warm:N0} to solve {Steps:N0} of paper, the process's memory changed by {(last - warm) / 1024:N0} kB.");
}
