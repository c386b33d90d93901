using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using Fmpc.Tests;

namespace Fmpc.FmuBridge.Tests.Files;

[TestClass]
public sealed class FilesTest
{
    [TestMethod]
    public void AtomicFile_FailedWrite_KeepsTheOldFileAndLeavesNothing()
    {
        using var folder = new TemporaryFolder();
        string path = folder.PathTo("new", "a.txt");
        AtomicFile.WriteText(path, "old");
        Assert.ThrowsExactly<InvalidDataException>(() => AtomicFile.Write(path, stream =>
        {
            stream.WriteByte(1);
            throw new InvalidDataException();
        }));
        Assert.AreEqual("old", File.ReadAllText(Directory.GetFiles(folder.PathTo("new")).Single()));
    }

    [TestMethod]
    public void AtomicFile_Folder_IsRefused() =>
        Assert.Contains("is a folder",
            Assert.ThrowsExactly<FmpcException>(() => AtomicFile.WriteText(Repository.Root, "")).Message);

    [TestMethod]
    [DataRow("horizno", "horizon")]
    [DataRow("Y", "y")]
    [DataRow("limit", "input_limit")]
    [DataRow("v", "mass.v")]
    [DataRow("q", null)]
    public void Nearest_FindsWhatWasMeant(string typed, string expected) =>
        Assert.AreEqual(expected, Names.Nearest(typed, ["y", "horizon", "input_limit", "mass.v"]));

    [TestMethod]
    public void SafeText_KeepsNamesAsText()
    {
        Assert.AreEqual(@"a\u001B[2J\u000A\u202Eö", SafeText.Line("a\e[2J\n\u202Eö"));
        Assert.AreEqual("&lt;b a=&quot;&amp;", SafeText.Html("<b a=\"&"));
        Assert.AreEqual("\"'=f(\"\"a\"\",1)\"", SafeText.Csv("=f(\"a\",1)"));
        Assert.AreEqual("der(x[1])", SafeText.Csv("der(x[1])"));
    }
}
