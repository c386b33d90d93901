using System.IO.Compression;

namespace Fmpc.Tests;

/// <summary>Builds <c>tests/TestFmus/Clocked.c</c> into an FMU for Linux, with a library libdrive.so of its own.</summary>
internal static class ClockedFmu
{
    /// <param name="path">The file to write.</param>
    /// <param name="exchange">Whether it has Model Exchange. Otherwise it has co-simulation.</param>
    /// <param name="clock">The attributes of the input clock, or null for none.</param>
    /// <param name="drive">The library's source. It defines <c>double drive_gain(void)</c>.</param>
    public static string Build(
        string path, bool exchange, string clock, string drive = "double drive_gain(void) { return 1; }")
    {
        using var folder = new TemporaryFolder();
        string binaries = Directory.CreateDirectory(folder.PathTo("fmu", "binaries", "x86_64-linux")).FullName;
        Compile(folder.Write("drive.c", drive), "-Wl,-soname,libdrive.so", "-o", "libdrive.so");
        Compile(Repository.PathTo("tests", "TestFmus", "Clocked.c"), $"-DEXCHANGE={(exchange ? 1 : 0)}", "-o",
            "Clocked.so", "-L.",
            "-ldrive", "-lm");
        folder.Write("fmu/modelDescription.xml", $"""
            <fmiModelDescription fmiVersion="3.0" modelName="Clocked" instantiationToken="clocked">
              <{(exchange ? "ModelExchange" : "CoSimulation hasEventMode='true' canHandleVariableCommunicationStepSize='true'")}
                modelIdentifier="Clocked" canGetAndSetFMUState="true" canSerializeFMUState="true"/>
              <ModelVariables>
                <Float64 name="time" valueReference="0" causality="independent"/>
                <Float64 name="u" valueReference="1" causality="input" start="0"/>
                <Float64 name="y" valueReference="2" causality="output" initial="exact" start="0"/>
                <Float64 name="der(y)" valueReference="3" derivative="2"/>
                <Float64 name="held" valueReference="4" variability="discrete"/>
                <Clock name="jump" valueReference="5" causality="output" intervalVariability="triggered"/>
                {(clock is null ? "" : $"<Clock name='sample' valueReference='6' causality='input' {clock}/>")}
              </ModelVariables>
              <ModelStructure><Output valueReference="2"/><ContinuousStateDerivative valueReference="3"/></ModelStructure>
            </fmiModelDescription>
            """);
        ZipFile.CreateFromDirectory(folder.PathTo("fmu"), path);
        return path;

        void Compile(params string[] arguments)
        {
            string[] options = ["-std=c11", "-Wall", "-Wextra", "-Werror", "-Wno-unused-parameter", "-shared", "-fPIC"];
            (int status, _, string errors) =
                ChildProcess.Run(ChildProcess.Locate("cc"), [.. options, .. arguments], binaries);
            Assert.AreEqual(0, status, errors);
        }
    }
}
