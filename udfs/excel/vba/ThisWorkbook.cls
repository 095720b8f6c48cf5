Option Explicit

Private WithEvents host As Application
Private described As Boolean

Private Sub Workbook_Open()
    Dim book As Workbook
    Set host = Application
    For Each book In Application.Workbooks
        Relink book
    Next book
    Describe
End Sub

Private Sub host_WorkbookOpen(ByVal Wb As Workbook)
    Relink Wb
End Sub

Private Sub host_WorkbookActivate(ByVal Wb As Workbook)
    Describe
End Sub

Private Sub host_AfterCalculate()
    AfterRecalculation
End Sub

' Excel refuses the wizard's help while no workbook is visible, so this is tried until it works.
Private Sub Describe()
    If described Then Exit Sub
    On Error GoTo notYet
    DescribeFunctions
    described = True
    ThisWorkbook.Saved = True
notYet:
End Sub
