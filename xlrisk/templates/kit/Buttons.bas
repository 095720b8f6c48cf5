' No Option Explicit: GetProcessServiceManager exists only in Calc, which runs both branches of #If.
Public Sub RebuildButton()
    If InCalcWithExtension() Then Exit Sub
    If InExcel("'xlrisk.xlam'!XlriskRebuild") Then Exit Sub
    If ThroughXlwings() Then Exit Sub
    MsgBox "Rebuild needs xlrisk. Run ""xlrisk install"" in a terminal and restart this " & _
        "program, or run ""xlrisk doctor"" to see what is wrong.", vbExclamation, "xlrisk"
End Sub

' There the extension hears the click itself.
Private Function InCalcWithExtension() As Boolean
    On Error GoTo absent
    InCalcWithExtension = IsObject(GetProcessServiceManager.createInstance("org.xlrisk.Commands").Types(0))
absent:
End Function

Private Function InExcel(ByVal macro As String) As Boolean
    On Error GoTo absent
    Application.Run macro
    InExcel = True
absent:
End Function

' On a Mac, and on Windows with only xlwings' own add-in.
Private Function ThroughXlwings() As Boolean
    On Error GoTo absent
    Application.Run "'xlwings.xlam'!RunPython", "import xlrisk.udfs.excel.buttons as b; b.run_python()"
    ThroughXlwings = True
absent:
End Function
