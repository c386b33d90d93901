namespace Fmpc.Tests;

/// <summary>The compiler that FMPC_OMC names. Without it the calling test is reported as skipped.</summary>
internal static class OpenModelica
{
    /// <summary>Runs a script in a folder, and returns what it printed.</summary>
    public static string Run(TemporaryFolder folder, string script)
    {
        (int status, string output, string errors) =
            ChildProcess.Run(Repository.External("FMPC_OMC"),
                [folder.Write("script.mos", script + "\ngetErrorString();\n")], folder.Path);
        Assert.AreEqual(0, status, output + errors);
        return output + errors;
    }

    /// <summary>
    /// Exports a reference plant's Modelica model with Model Exchange and co-simulation, and returns the FMU's path.
    /// </summary>
    public static string Export(TemporaryFolder folder, string plant)
    {
        File.Copy(Repository.PathTo("fmus", plant, plant + ".mo"), folder.PathTo(plant + ".mo"));
        string printed =
            Run(folder, $"loadFile(\"{plant}.mo\"); buildModelFMU({plant}, version = \"2.0\", fmuType = \"me_cs\");");
        Assert.IsTrue(File.Exists(folder.PathTo(plant + ".fmu")), printed);
        return folder.PathTo(plant + ".fmu");
    }
}
