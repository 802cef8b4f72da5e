from django.urls import include, path

from planning.api import urls as planning_urls

from . import imports

app_name = planning_urls.app_name

_imports = [
    path("", imports.ImportList.as_view(), name="imports"),
    path("<int:pk>/", imports.ImportDetail.as_view(), name="import"),
    path("<int:pk>/undo/", imports.UndoImport.as_view(), name="undo-import"),
    path("uploads/<int:run_id>/", imports.UploadDetail.as_view(), name="upload"),
    path("uploads/<int:run_id>/confirm/", imports.ConfirmUpload.as_view(), name="confirm-upload"),
    path("uploads/<int:run_id>/preview/", imports.PreviewUpload.as_view(), name="preview-upload"),
    path("uploads/<int:run_id>/discard/", imports.DiscardUpload.as_view(), name="discard-upload"),
]

*_known, _unknown = planning_urls.urlpatterns
urlpatterns = [*_known, path("systems/<slug:slug>/imports/", include(_imports)), _unknown]
