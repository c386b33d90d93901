using System.Text.RegularExpressions;
using Fmpc.Tests;

namespace Fmpc.Controller.Tests;

/// <summary>Each folder of the controller uses only those on lower floors.</summary>
[TestClass]
public class FloorsTest
{
    /// <summary>From the bottom up. The empty name is the project's root.</summary>
    private static readonly string[][] Floors =
    [
        ["Models", "Numerics"], ["Signals"], ["Integration", "Tasks"], ["Prediction", "Analysis"],
        ["Optimization", "Estimation"], ["Design"], [""],
    ];

    [TestMethod]
    public void NoFolder_UsesOneBesideOrAboveIt()
    {
        string root = Repository.PathTo("src", "Fmpc.Controller");
        (string Path, string Code)[] files =
        [
            .. Directory.EnumerateFiles(root, "*.cs", SearchOption.AllDirectories)
                .Select(path => (Path.GetRelativePath(root, path), File.ReadAllText(path))),
        ];
        Assert.IsGreaterThan(50, files.Length);
        Assert.AreEqual("", string.Join("\n", Breaches(files)));
    }

    [TestMethod]
    [DataRow("using Fmpc.Controller.Optimization;")]
    [DataRow("class Filter(FunnelMpc owner);")]
    [DataRow("class Filter { object Make() => new FunnelMpc(); }")]
    public void ABreach_IsFound(string code) =>
        Assert.HasCount(1,
            Breaches([(Path.Combine("Estimation", "Filter.cs"), code),
                ("FunnelMpc.cs", "namespace Fmpc.Controller;\npublic sealed class FunnelMpc;")]));

    /// <summary>
    /// Internal types need their folder's namespace. Public ones share the root's, so these are found by name.
    /// </summary>
    private static List<string> Breaches((string Path, string Code)[] files)
    {
        static string Folder(string path) => Path.GetDirectoryName(path).Split(Path.DirectorySeparatorChar)[0];
        static int Floor(string folder) => Floors.Index().Single(floor => floor.Item.Contains(folder)).Index;
        (string Folder, string Pattern)[] uses =
        [
            .. Floors.SelectMany(floor => floor).Where(folder => folder != "")
            .Select(folder => (folder, $@"(?<=Controller\.){folder}\b|(?<![\w.]){folder}\.(?=\w+[.(])(?<!Design\.)")),
            .. files.Where(file => file.Code.Contains("namespace Fmpc.Controller;")).SelectMany(file =>
                Regex.Matches(file.Code, @"^\w[\w ]* (?:class|record|struct|enum|interface|delegate \w+) ([A-Z]\w+)",
                    RegexOptions.Multiline)
                    .Select(match => (Folder(file.Path), $@"(?<![\w.]){match.Groups[1].Value}\b(?! (\{{ get|=))"))),
        ];
        return
        [
            .. from file in files
               let code = Regex.Replace(file.Code, @"//.*|(?<!\$)""[^""\n]*""", "")
               from use in uses
               where use.Folder != Folder(file.Path) && Floor(use.Folder) >= Floor(Folder(file.Path))
               let match = Regex.Match(code, use.Pattern)
               where match.Success
               select $"{file.Path} uses {match.Value} of '{use.Folder}'.",
        ];
    }
}
